<template>
  <main class="kegsim" :aria-busy="busy ? 'true' : 'false'">
    <header>
      <p class="brand">kegsim</p>
      <h1>{{ controls.question }}</h1>
      <div class="fields">
        <label v-for="field in controls.fields" :key="field.name" :class="field.name">
          <span>{{ field.label }}</span>
          <select v-if="field.options" :name="field.name" :value="shown(field)" @change="choose">
            <option v-for="[value, text] in field.options" :key="value" :value="value">{{ text }}</option>
          </select>
          <input v-else type="number" min="1" :name="field.name" :value="shown(field)" @input="type" @change="choose" />
        </label>
      </div>
    </header>
    <nav>
      <template v-if="controls.round">
        <label>
          <span>{{ controls.round.label }}</span>
          <select name="round" :value="shown(controls.round)" @change="choose">
            <option v-for="[value, text] in controls.round.options" :key="value" :value="value">{{ text }}</option>
          </select>
        </label>
        <!-- A button that was really disabled would lose the keyboard's focus. -->
        <div class="buttons">
          <button :aria-disabled="controls.ended" @click="ask('advance')">Step</button>
          <button :aria-disabled="controls.ended" @click="ask('finish')" class="main">Finish round</button>
          <button :aria-disabled="controls.ended" @click="ask('play')">{{ status.playing ? "Pause" : "Play" }}</button>
          <button @click="ask('reset')">Reset</button>
        </div>
        <label class="follow">
          <span>{{ controls.pair.label }}</span>
          <input name="pair" placeholder="Its id, or click it" autocomplete="off" :value="shown(controls.pair)"
                 @input="type" @change="choose" />
        </label>
      </template>
      <p class="working" role="status">
        <template v-if="busy">{{ status.working || "Working" }}… <span aria-hidden="true" v-if="seconds > 1">{{ seconds }} s</span></template>
      </p>
    </nav>
    <p v-if="problem" class="problem" role="alert">{{ problem }}</p>
    <div class="board" v-html="board" @click="point"></div>
  </main>
</template>

<script>
module.exports = {
  // `typed` and `sent` hold what the user has entered until the server has answered it.
  data: () => ({ asked: 0, seconds: 0, typed: {}, sent: {} }),
  computed: {
    busy() {
      return Boolean(this.status.working) || this.status.answered < this.asked;
    },
  },
  watch: {
    busy() {
      this.seconds = 0;
      if (!this.busy) this.sent = {};
    },
    "controls.query": {
      immediate: true,
      handler(query) {
        if (query) history.replaceState(history.state, "", `?${query}`);
      },
    },
  },
  mounted() {
    // Solara forbids zooming, which a ring of many pairs needs on a phone.
    document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1";
    this.clock = setInterval(() => this.busy && this.seconds++, 1000);
  },
  destroyed() {
    clearInterval(this.clock);
  },
  methods: {
    shown(field) {
      return this.typed[field.name] ?? this.sent[field.name] ?? field.value;
    },
    ask(name, value = "") {
      this.asked++;
      this.request([name, value]);
    },
    type({ target }) {
      this.$set(this.typed, target.name, target.value);
    },
    choose({ target }) {
      this.$delete(this.typed, target.name);
      this.$set(this.sent, target.name, target.value);
      this.ask(target.name, target.value);
    },
    point({ target }) {
      const pair = target.closest("[data-pair]"), round = target.closest("[data-round]");
      if (pair) this.ask("pair", pair.classList.contains("followed") ? "" : pair.dataset.pair);
      if (round) this.ask("round", round.dataset.round);
    },
  },
};
</script>

<style>
html, .v-application, .v-application.theme--light, .v-sheet.theme--light { background: #f4f6f8; }
.kegsim {
  --ink: #1f2933; --faint: #56616c; --rule: #dfe3e8; --blue: #0072b2; --orange: #d55e00; --red: #b0004f;
  max-width: 84rem; margin: 0 auto; padding: 0 1rem 2rem; color: var(--ink); overflow-wrap: break-word;
  font: 15px/1.4 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; font-variant-numeric: tabular-nums;
}
.kegsim .side1 { --side: #24476b; }
.kegsim .side2 { --side: #2f9e8f; }
.v-application .kegsim p { margin: 0; }
.kegsim h1 { margin-bottom: .6rem; font-size: 1.35rem; font-weight: 600; line-height: 1.25; }
.kegsim h2, .kegsim h3 { font-size: .95rem; font-weight: 600; color: var(--ink); }
.kegsim .brand { padding-top: .8rem; color: var(--blue); font-size: .8rem; font-weight: 700; letter-spacing: .08em; }
.kegsim .note { padding-top: .3rem; color: var(--faint); font-size: .78rem; }
.kegsim .note b { font-weight: 600; }
.kegsim .card { min-width: 0; padding: .8rem 1rem; border: 1px solid var(--rule); border-radius: 8px; background: #fff; }
.v-application .kegsim .caution, .v-application .kegsim .problem {
  margin-bottom: .75rem; padding: .45rem .8rem; border-left: 4px solid var(--orange); background: #fdf3ec; font-size: .87rem;
}
.v-application .kegsim .problem { padding: 1rem; font-size: 1rem; }

.kegsim .fields, .kegsim nav { display: flex; flex-wrap: wrap; gap: .4rem .7rem; align-items: end; }
.kegsim .fields label { flex: 1 1 9rem; min-width: 0; max-width: 20rem; }
.kegsim .fields .replication { flex-grow: 0; flex-basis: 6rem; }
.kegsim label span { display: block; overflow: hidden; white-space: nowrap; text-overflow: ellipsis; color: var(--faint); font-size: .75rem; }
.kegsim select, .kegsim input, .kegsim button {
  height: 2.2rem; padding: 0 .55rem; border: 1px solid #b9c1ca; border-radius: 6px; background: #fff; color: inherit; font: inherit;
}
.kegsim select, .kegsim input { width: 100%; appearance: auto; text-overflow: ellipsis; }
.kegsim button { padding: 0 .9rem; color: var(--blue); font-weight: 600; white-space: nowrap; }
.kegsim button.main { border-color: var(--blue); background: var(--blue); color: #fff; }
.kegsim button[aria-disabled] { opacity: .45; cursor: default; }
.kegsim :focus-visible { outline: 2px solid var(--ink); outline-offset: 1px; }
.kegsim nav { position: sticky; top: 0; z-index: 2; margin-bottom: .2rem; padding: .4rem 0 .6rem; background: #f4f6f8; }
.kegsim .buttons { display: flex; gap: .35rem; }
.kegsim .follow { width: 11rem; }
.kegsim .working { flex: 1 1 0; overflow: hidden; color: var(--blue); line-height: 2.2rem; white-space: nowrap; text-overflow: ellipsis; }
.kegsim[aria-busy="true"] nav::after {
  content: ""; position: absolute; bottom: 0; width: 30%; height: 3px; background: var(--blue);
  animation: kegsim-working 1.2s ease-in-out infinite alternate;
}
@keyframes kegsim-working { from { left: 0; } to { left: 70%; } }
.kegsim[aria-busy="true"] .board { opacity: .4; transition: opacity .2s .6s; }

.kegsim table { width: 100%; border-collapse: collapse; font-size: .87rem; line-height: 1.25; }
.kegsim th, .kegsim td { padding: .2rem 0 .2rem .5rem; font-weight: normal; text-align: right; }
.kegsim tr > :first-child { padding-left: 0; text-align: left; }
.kegsim thead th { border-bottom: 1px solid var(--ink); color: var(--faint); font-size: .78rem; vertical-align: bottom; }
.kegsim .scrolling { overflow-x: auto; }
.kegsim .swatch { display: inline-block; width: .6em; height: .8em; margin-right: .4em; border-radius: 2px; }
.kegsim .provinces tbody, .kegsim .totals tr { border-bottom: 1px solid #edf0f2; }
.kegsim .provinces .remarks td { padding: 0 0 .2rem 1rem; color: var(--faint); font-size: .75rem; }
.kegsim .withholds { color: var(--red); font-weight: 600; }
.kegsim .gifts { width: auto; min-width: 50%; }
.kegsim .gifts td, .kegsim .gifts thead th + th { padding: .15rem .3rem; text-align: center; }
.kegsim .gifts .home { background: #eef1f4; }

.kegsim .summary { display: grid; grid-template-columns: 1fr 1fr; gap: .8rem 2.8rem; margin-bottom: .75rem; }
.kegsim .summary > div { min-width: 0; }
.kegsim .transplants-row > * { font-size: 1.15rem; font-weight: 600; }
.kegsim .totals .part-row > * { color: var(--faint); }
.kegsim .totals .part-row th { padding-left: 1rem; }
.kegsim .totals .design { color: var(--ink); font-weight: 600; }
.kegsim .totals .design::before { content: "■\a0"; color: var(--side); }
.kegsim .chart { display: flex; gap: 2px; }
.kegsim .round { flex: 1 1 0; min-width: 0; max-width: 5rem; border-radius: 4px; color: var(--faint); font-size: .72rem; text-align: center; cursor: pointer; }
.kegsim .round:hover, .kegsim .round.current { background: #e9f1f7; color: var(--ink); }
.kegsim .bars { display: flex; gap: 1px; align-items: end; height: 5.6rem; padding: 1.1rem 3px 0; border-bottom: 1px solid #b9c1ca; }
.kegsim .bar { position: relative; flex: 1; background: var(--side); }
.kegsim .bar data { position: absolute; inset: auto -6px 100%; }

.kegsim .sides { display: grid; grid-template-columns: 1fr 1fr; gap: 0 .75rem; }
.kegsim .side { display: grid; grid-row: span 6; grid-template: subgrid / minmax(0, 1fr); row-gap: .6rem; border-top: 4px solid var(--side); }
.kegsim .side h2 { font-size: 1.15rem; }
.v-application .kegsim code { padding: 0 .3em; background: #eef1f4; box-shadow: none; color: var(--faint); font-size: .78rem; font-weight: normal; }
.kegsim .does { color: var(--faint); font-size: .87rem; }
.kegsim .happenings p { font-size: .87rem; }
.kegsim .story { margin-top: .6rem; padding: .5rem .8rem; border-left: 4px solid #f0c419; background: #fffbe8; font-size: .87rem; }
.kegsim .story dl div { display: grid; grid-template-columns: 6.5rem 1fr; padding-top: .2rem; }
.kegsim .story dt { color: var(--faint); }

.kegsim .ring { display: block; width: 100%; max-width: 36rem; margin: auto; overflow: visible; }
.kegsim .ring text { dominant-baseline: central; fill: var(--faint); }
.kegsim .ring .name { fill: var(--ink); text-anchor: middle; }
.kegsim .band { fill: none; stroke-width: 4; vector-effect: non-scaling-stroke; }
.kegsim .pair { cursor: pointer; }
.kegsim .reach { fill: transparent; }
.kegsim .pair:hover .reach { fill: #e9f1f7; }
.kegsim .pair.followed .reach { fill: #ffe680; stroke: #c79a00; }
.kegsim .dot { fill: #fff; stroke: currentColor; stroke-width: .14; }
.kegsim .matched .dot { fill: currentColor; }
.kegsim .inactive .dot { fill: #d5dae0; stroke: none; }
.kegsim .box { fill: none; stroke: var(--red); stroke-width: .18; }
.kegsim .change { fill: none; stroke: var(--orange); stroke-width: .2; }
.kegsim .to-offer .change { stroke-dasharray: .35 .2; }
.kegsim .ring .matched text { fill: var(--ink); }
.kegsim .ring .withheld text { fill: var(--red); font-weight: 700; }
.kegsim .line path { fill: none; stroke: currentColor; stroke-width: 1.2; vector-effect: non-scaling-stroke; }
.kegsim .line polygon { fill: currentColor; }
.kegsim .line.internal { color: #111; }
.kegsim .line.external { color: var(--blue); }
.kegsim .line.unused { color: #dde1e5; }
.kegsim .line.failed { color: #8a949e; stroke-dasharray: 2 3; }
.kegsim .line.deviation { color: var(--orange); stroke-dasharray: 5 3; }
.kegsim .line.internal path, .kegsim .line.deviation path { stroke-width: 1.7; }
.kegsim .ring:has(.line.followed) .line:not(.followed) { opacity: .3; }
.kegsim .line.followed path { stroke-width: 2.6; }
.v-application .kegsim .legend { display: flex; flex-wrap: wrap; gap: .1rem .9rem; justify-content: center; padding: 0; font-size: .78rem; list-style: none; }
.kegsim .key { height: 14px; margin-right: .3em; color: var(--faint); vertical-align: -3px; overflow: visible; }

@media (min-width: 50rem) {
  .kegsim .single .side { grid-column: span 2; grid-template: none / 1fr 1fr; grid-auto-flow: dense; column-gap: 2.8rem; }
  .kegsim .single .side > div { grid-column: 2; min-width: 0; }
  .kegsim .single .side > .drawing { grid-area: 1 / 1 / 7; }
}
@media (max-width: 50rem) {
  .kegsim { padding: 0 .5rem 2rem; font-size: 14px; }
  .kegsim h1 { font-size: 1.1rem; }
  .kegsim .note b { font-weight: 600; }
.kegsim .card { padding: .6rem; }
  .kegsim .summary, .kegsim .sides { grid-template-columns: minmax(0, 1fr); }
  .kegsim .side { grid-template-rows: none; margin-bottom: .75rem; }
  .kegsim .fields label, .kegsim .fields .replication { flex: 1 1 40%; max-width: none; }
  .kegsim nav label { flex: 1 1 40%; }
  .kegsim .buttons { order: 1; width: 100%; }
  .kegsim button { flex: 1; padding: 0 .5rem; }
  .kegsim .working { position: absolute; inset: 100% 0 auto; background: #f4f6f8; line-height: 1.6; }
  .kegsim table { font-size: .8rem; }
  .kegsim thead th { font-size: .7rem; }
  .kegsim th, .kegsim td { padding-left: .3rem; }
  .kegsim .provinces tr { display: grid; grid-template-columns: 8fr 13fr 12fr 9fr 11fr 17fr 7fr; align-items: end; }
  .kegsim .provinces tr > :first-child { grid-column: 1 / -1; padding-bottom: 0; }
  .kegsim .provinces thead tr { border-bottom: 1px solid; }
  .kegsim .provinces thead th { border: 0; }
  .kegsim .provinces thead tr > :first-child { display: none; }
  .kegsim .bars { padding-inline: 1px; font-size: .62rem; }
  .kegsim .bar data { inset: auto auto 100% 50%; padding-top: 2px; line-height: 1; writing-mode: vertical-rl; translate: -50%; rotate: 180deg; }
}
</style>
