"""The best reply for counted transplants with longer cycles or chains, among millions of strategies."""
