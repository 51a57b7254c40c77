"""The sections that follow a report's answer. Each is a function from a study's differences to a Section."""
