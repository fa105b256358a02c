// The picker's screen. It shows the station's state, less what the picker has done and podwave has not yet taken in.
// A deed is stored before it is sent, and keeps its event's id, so sending it again never counts it twice.

const GUARD_MS = 400; // a tap this soon after the task has changed was meant for the one before
const WAIT_S = 5, PATIENCE_MS = 4000, RETRY_MS = 500, UNANSWERED_MS = 5000, REFUSAL_MS = 5000, SCAN_PAUSE_MS = 2000;

const stationUrl = location.pathname.replace(/\/screen$/, "");
const eventsUrl = stationUrl.split("/").slice(0, -4).join("/") + "/events";
const [warehouse, , station] = stationUrl.split("/").slice(-3).map(decodeURIComponent);
const $ = (id) => document.getElementById(id);
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

// ---- What outlives a reload. It is read anew each time, since another tab may have changed it.

function stored(name, blank) {
  const key = `podwave ${stationUrl} ${name}`;
  const get = () => JSON.parse(localStorage.getItem(key)) ?? blank;
  return { get, set: (value) => localStorage.setItem(key, JSON.stringify(value)) };
}

const token = stored("token", "");
const deeds = stored("deeds", []); // each has its `event`, the key of the task that it `ends`, and perhaps `sentMs`
const noted = stored("noted", []); // the ids of the strays that were taken out
const clockLead = stored("clock", 0); // of the gateway over this tablet

let state = null; // as the gateway last gave it
let shown = null; // the task on the screen
let question = null; // a view that is shown in its place
let chosenMove = null;
let guardEndsMs = 0, lastKeyMs = 0, drawn = "", scanned = "", refusalTimer;
const troubles = { reading: "", sending: "" };

// ---- Talking to the gateway

async function request(url, options, waitMs = 0) {
  const used = token.get();
  const headers = { Authorization: `Bearer ${used}`, "Content-Type": "application/json" };
  const response = await fetch(url, { ...options, headers, signal: AbortSignal.timeout(waitMs + PATIENCE_MS) });
  const answer = { status: response.status, body: await response.json() };
  if (response.headers.has("podwave-time")) clockLead.set(response.headers.get("podwave-time") - Date.now());
  if (answer.status === 401 || (answer.status === 403 && !options.method)) {
    if (token.get() === used) token.set("");
    refuse(`Not allowed: ${answer.body.detail}.`);
  }
  return answer;
}

const NO_ANSWER = { status: 0, body: { detail: "the gateway does not answer" } };

async function keepReading() {
  for (;;) {
    const waitS = state && !troubles.reading ? WAIT_S : 0;
    const url = `${stationUrl}?unlike=${state?.digest ?? ""}&wait=${waitS}`;
    const answer = token.get() ? await request(url, {}, 1000 * waitS).catch(() => NO_ANSWER) : null;
    troubles.reading = answer && answer.status !== 200 ? answer.body.detail : "";
    if (answer?.status === 200) take(answer.body);
    draw();
    if (answer?.status !== 200) await sleep(answer ? RETRY_MS : 100);
  }
}

let isSending = false;

async function send() {
  if (isSending) return;
  isSending = true;
  for (let deed; token.get() && (deed = deeds.get().find((each) => !each.sentMs)); ) {
    const answer = await request(eventsUrl, { method: "POST", body: JSON.stringify(deed.event) }).catch(() => NO_ANSWER);
    const isThis = (each) => each.event.id === deed.event.id;
    const isRefused = answer.status === 400 || answer.status === 403;
    troubles.sending = answer.status === 202 || isRefused ? "" : answer.body.detail;
    if (answer.status === 202) {
      deeds.set(deeds.get().map((each) => (isThis(each) ? { ...each, sentMs: Date.now() } : each)));
      if (state) take(state);
    } else if (isRefused) {
      deeds.set(deeds.get().filter((each) => !isThis(each)));
      const lines = [JSON.stringify(deed.event.data), answer.body.detail];
      ask({ about: null, title: "Not accepted. Call the shift lead.", lines, buttons: [["I have told them", back]] });
    }
    draw();
    if (troubles.sending) await sleep(RETRY_MS);
  }
  isSending = false;
}

function take(fresh) {
  state = fresh;
  const open = new Set([...tasks().map((task) => task.key), state.paused ? "resume" : "pause"]);
  const isDone = deeds.get().some((deed) => deed.ends === shown?.key);
  deeds.set(deeds.get().filter((deed) => !deed.sentMs || open.has(deed.ends)));
  noted.set(noted.get().filter((id) => state.strays.some((stray) => stray.id === id)));
  if (shown && !isDone && !isOnABreak() && state.called_off.includes(shown.id)) askAboutCalledOff(shown);
  else if (shown && !open.has(shown.key) && question?.about === shown.key) question = null;
}

const nowMs = () => Date.now() + clockLead.get();
const randomId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

// An event about a task takes the task's key as its id, so even two tablets confirm it only once.
function tell(type, data, ends = null, id = ends ?? randomId()) {
  const event = { id, source: "podwave/screen", type, time: new Date(nowMs()).toISOString(), warehouse, data };
  deeds.set([...deeds.get(), { event, ends }]);
  back();
  send();
}

// ---- The tasks, in the order in which they should be done

function tasks() {
  const moves = state.moves.filter((move) => move.arrived || move.move === chosenMove);
  moves.sort((one, other) => (other.move === chosenMove) - (one.move === chosenMove));
  const strays = state.strays.filter((stray) => !noted.get().includes(stray.id));
  const later = state.moves.filter((move) => !moves.includes(move)).flatMap(workOf);
  return [
    ...strays.map(strayTask),
    ...state.slots.filter((slot) => slot.finished).map(toteTask),
    ...moves.flatMap(workOf),
    ...later.map((task) => ({ ...task, isOnItsWay: true })),
  ];
}

function workOf(move) {
  const work = [...move.picks.map((pick) => pickTask(move, pick)), ...move.puts.map((put) => putTask(move, put))];
  work.sort((one, other) => (other.face === move.face) - (one.face === move.face));
  return move.visit ? [visitTask(move), ...work] : work;
}

const goods = (item, units = item.quantity) => `${units} × ${state.skus[item.sku]?.name ?? item.sku}`;
const details = (item) => [state.skus[item.sku]?.name && `SKU ${item.sku}`, item.lot && `Lot ${item.lot}`];
const source = (move, item) => [["Pod", move.pod], ["Face", item.face], ["Bin", item.bin]];
const inOneLine = (...parts) => parts.filter(Boolean).join(" · ");

function scanOf(item, confirm) {
  const codes = [item.sku, ...(state.skus[item.sku]?.barcodes ?? [])];
  return (code) => (codes.includes(code) ? confirm() : refuse(`Wrong item: ${code}. Put it back.`));
}

function pickTask(move, pick) {
  const key = `pick ${pick.pick}`;
  const confirm = (quantity, more = {}) => tell("pick.confirmed", { pick: pick.pick, quantity, ...more }, key);
  const fewer = () =>
    askHowMany("How many did you take?", pick.quantity - 1, (quantity) =>
      ask({
        title: "Is the bin empty now?",
        buttons: [
          ["Yes, it is empty", () => confirm(quantity)],
          ["No, there is more", () => confirm(quantity, { more_in_bin: true })],
          ["Back", back],
        ],
      }),
    );
  const toteIsFull = () =>
    askHowMany("How many of these are in the full tote?", pick.quantity, (quantity) =>
      ask({
        ...toteView(pick.slot, (label) => {
          if (quantity) confirm(quantity, { more_in_bin: true });
          tell("slot.cleared", { station, slot: pick.slot, tote: label });
        }),
        buttons: [["Back", back]],
      }),
    );
  return {
    key, id: pick.pick, face: pick.face, slot: pick.slot,
    title: `Take ${goods(pick)}`,
    lines: [inOneLine(...details(pick), `Order ${pick.order}`)],
    facts: source(move, pick),
    main: ["Confirm", () => confirm(pick.quantity)],
    buttons: [["Fewer", fewer], ...(state.totes ? [["Tote is full", toteIsFull]] : [])],
    onScan: scanOf(pick, () => confirm(pick.quantity)),
  };
}

function putTask(move, put) {
  const key = `put ${put.put}`;
  const confirm = (quantity, more = {}) => tell("put.confirmed", { put: put.put, quantity, ...more }, key);
  const fewer = () =>
    askHowMany("How many went into the bin?", put.quantity - 1, (quantity) =>
      ask({
        title: "Is the rest still here?",
        buttons: [
          ["Yes, it needs another bin", () => confirm(quantity)],
          ["No, there are no more", () => confirm(quantity, { no_more: true })],
          ["Back", back],
        ],
      }),
    );
  return {
    key, id: put.put, face: put.face,
    title: `Put away ${goods(put)}`,
    lines: [inOneLine(...details(put), `Receipt ${put.receipt}`)],
    facts: source(move, put),
    main: ["Confirm", () => confirm(put.quantity)],
    buttons: [["Fewer", fewer]],
    onScan: scanOf(put, () => confirm(put.quantity)),
  };
}

function visitTask(move) {
  const key = `visit ${move.move}`;
  return {
    key,
    title: `Requested visit ${move.visit}`,
    lines: ["Do what the pod was requested for. Then send it back."],
    facts: source(move, move),
    main: ["Visit finished", () => tell("visit.finished", { visit: move.visit }, key)],
  };
}

function toteView(slot, clear) {
  const isProduct = (code) => Object.entries(state.skus).some(([sku, each]) => [sku, ...each.barcodes].includes(code));
  const withLabel = (code) => (isProduct(code) ? refuse(`${code} is an item. Scan the tote's label.`) : clear(code));
  return {
    slot, slotIs: "Slot",
    title: "Send the tote, and put an empty one in",
    input: { label: "Scan or type the tote's label", onEnter: withLabel },
    main: ["Tote sent", () => withLabel(typed())],
    onScan: withLabel,
  };
}

function toteTask({ slot, finished_at }) {
  const key = `tote ${slot} ${finished_at} ${station.slice(0, 200)}`;
  return { key, ...toteView(slot, (label) => tell("slot.cleared", { station, slot, tote: label }, key)) };
}

function strayTask(stray) {
  const takenOut = () => (noted.set([...noted.get(), stray.id]), back());
  return {
    key: `stray ${stray.id}`, slot: stray.slot, slotIs: "Out of slot",
    title: `Take ${goods(stray)} out again`,
    lines: [inOneLine(...details(stray), `Order ${stray.order}`), stray.reason ?? "The order must not get them."],
    main: ["Set aside", takenOut],
  };
}

const hasTold = (key) => deeds.get().some((deed) => deed.ends === key);
const isOnABreak = () => hasTold("pause") || (state.paused && !hasTold("resume"));

function changeBreak(key, type, data) {
  deeds.set(deeds.get().map((deed) => (["pause", "resume"].includes(deed.ends) ? { ...deed, ends: null } : deed)));
  tell(type, { station, ...data }, key, randomId());
}

const WAITS = {
  waiting_for_stock: "Waiting for stock",
  without_orders: "No orders just now",
  stuck: "A pod is overdue. Call the shift lead.",
  unreachable: "Robots cannot get here. Call the shift lead.",
  closed: "This station is closed",
};

function nextView() {
  if (!token.get()) {
    const enter = (text) => (/^[!-~]+$/.test(text) ? (token.set(text), draw(), send()) : refuse("That is no token."));
    const input = { label: "Token", type: "password", onEnter: enter };
    return { title: "Enter this terminal's token", input, main: ["Start", () => enter(typed())], onScan: enter };
  }
  if (question) return question;
  if (!state) return { title: "Connecting" };
  const done = new Set(deeds.get().map((deed) => deed.ends));
  const open = isOnABreak() ? [] : tasks().filter((task) => !done.has(task.key) && !task.isOnItsWay);
  shown = open.find((task) => task.key === shown?.key) ?? open[0] ?? null; // the picker may have its goods in hand
  if (!isOnABreak()) return shown ?? { title: WAITS[state.state] ?? "Waiting for a pod" };
  const until = state.paused_until && new Date(state.paused_until).toLocaleTimeString([], { timeStyle: "short" });
  return { title: "On a break", lines: [until && `Until ${until}`], main: ["Resume", () => changeBreak("resume", "station.resumed")] };
}

// ---- Questions

function ask(view) {
  question = { about: shown?.key, ...view };
  draw();
}

function back() {
  question = null;
  draw();
}

function askHowMany(title, most, then) {
  const enter = (text) => (/^\d+$/.test(text) && +text <= most ? then(+text) : refuse(`Give a number from 0 to ${most}.`));
  const counts = Array.from({ length: Math.min(most + 1, 10) }, (_, count) => [`${count}`, () => then(count)]);
  const typing = most < 10 ? {} : { input: { label: "Number", type: "number", onEnter: enter }, main: ["OK", () => enter(typed())] };
  ask({ title, ...typing, buttons: [...counts, ["Back", back]] });
}

function askAboutCalledOff(task) {
  shown = null;
  const buttons = [["I had already done it", task.main[1]]];
  ask({ title: "Stop. This is no longer wanted.", lines: [task.title], main: ["Not done, or put back", back], buttons });
}

function askAboutBreak() {
  const pause = (minutes) => changeBreak("pause", "station.paused", { until: new Date(nowMs() + 60000 * minutes).toISOString() });
  const lengths = [5, 15, 30, 60].map((minutes) => [`${minutes} minutes`, () => pause(minutes)]);
  ask({ about: null, title: "How long is the break?", buttons: [...lengths, ["Back", back]] });
}

// ---- Drawing. Whatever comes from outside becomes a text node, never markup.

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

const typed = () => $("typed").value.trim();
const isGuarded = () => performance.now() < guardEndsMs;
let view = {};

function button([text, act], className = "") {
  return make("button", { className, onclick: (event) => (event.target.blur(), forgive(), act()) }, text);
}

function fill(id, children) {
  const fresh = make("div", {}, ...children);
  if (fresh.innerHTML !== $(id).innerHTML) $(id).replaceChildren(...fresh.childNodes); // or a tap could be cut short
}

function draw() {
  view = nextView();
  const look = JSON.stringify([view.key, view.title, view.lines, view.facts, view.slot, view.buttons?.length]);
  if (look !== drawn) {
    drawn = look;
    drawTask();
  }
  $("station").textContent = `Station ${station}`;
  fill("pause", state && token.get() && !isOnABreak() ? [button(["Break", askAboutBreak])] : []);
  fill("wall", (state?.slots ?? []).map(slotBox));
  fill("pods", (state?.moves ?? []).map(podButton));
  $("touch").textContent = outOfTouch();
}

function drawTask() {
  const facts = (view.facts ?? []).filter(([, value]) => value).map(([name, value]) => make("div", {}, name, make("b", {}, value)));
  const into = view.slot && make("div", { className: "into" }, view.slotIs ?? "Into slot", make("b", {}, `${view.slot}`));
  const buttons = [view.main && button(view.main, "main"), ...(view.buttons ?? []).map((each) => button(each))].filter(Boolean);
  const { label, type = "text" } = view.input ?? {};
  const parts = [
    make("h1", {}, view.title),
    ...(view.lines ?? []).map((line) => make("p", {}, line)),
    make("div", { className: "facts" }, ...facts, into),
    label && make("input", { id: "typed", type, placeholder: label, ariaLabel: label, maxLength: type === "text" ? 256 : 4096, autocomplete: "off" }),
    make("div", { className: "buttons" }, ...buttons),
  ];
  $("task").replaceChildren(...parts.filter(Boolean));
  guardEndsMs = performance.now() + GUARD_MS;
  for (const each of buttons) each.disabled = true;
  setTimeout(() => buttons.forEach((each) => (each.disabled = false)), GUARD_MS + 5);
}

function slotBox({ slot, orders, finished }) {
  const className = `${finished ? "finished" : orders.length ? "taken" : ""} ${slot === view.slot ? "lit" : ""}`;
  const text = finished ? "finished" : orders.length > 1 ? `${orders.length} orders` : orders[0];
  return make("div", { className }, make("b", {}, `${slot}`), text);
}

function podButton({ move, pod, arrived }) {
  const choose = () => (([chosenMove, shown] = [move, null]), back());
  const element = button([`${pod} ${arrived ? "is here" : "is coming"}`, choose]);
  element.dataset.move = move;
  return element;
}

function outOfTouch() {
  const all = deeds.get(), unsent = all.filter((deed) => !deed.sentMs).length;
  const kept = unsent ? ` Saved here, and sent when it is back: ${unsent}.` : "";
  const cause = troubles.reading || troubles.sending;
  if (cause) return `Out of touch: ${cause}.${kept}`;
  const isUnanswered = all.some((deed) => deed.ends && deed.sentMs < Date.now() - UNANSWERED_MS);
  return isUnanswered ? "Out of touch: your work is safe, but podwave has not answered it yet." : "";
}

// ---- Scans

function refuse(text) {
  $("refusal").textContent = text;
  document.body.classList.add("refused");
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(forgive, REFUSAL_MS);
  if (navigator.userActivation?.hasBeenActive === false) return; // a browser is mute until then
  navigator.vibrate?.([200, 100, 200]);
  const sound = new AudioContext(), buzz = new OscillatorNode(sound, { type: "sawtooth", frequency: 180 });
  buzz.connect(sound.destination);
  buzz.onended = () => sound.close();
  buzz.start();
  buzz.stop(sound.currentTime + 0.6);
}

function forgive() {
  $("refusal").textContent = "";
  document.body.classList.remove("refused");
}

// A scanner types its code, and then Enter or Tab.
document.addEventListener("keydown", (event) => {
  const isTyping = event.target.id === "typed", ends = event.key === "Enter" || event.key === "Tab";
  const isShortcut = event.metaKey || (event.ctrlKey && !event.altKey);
  if (event.timeStamp - lastKeyMs > SCAN_PAUSE_MS) scanned = ""; // a key that was brushed is no part of a scan
  lastKeyMs = event.timeStamp;
  if (!isTyping && !isShortcut && event.key.length === 1) scanned += event.key;
  const code = isTyping ? typed() : scanned.trim();
  if (!ends || !code) return;
  event.preventDefault();
  scanned = "";
  forgive();
  if (isTyping) view.input.onEnter(code);
  else if (!view.onScan) refuse("There is nothing to scan just now.");
  else if (isGuarded()) refuse("Too quick, and not counted. Look at the screen, and scan again.");
  else view.onScan(code);
});

if (location.hash.startsWith("#token=")) { // a browser sends no fragment to any server
  token.set(decodeURIComponent(location.hash.slice("#token=".length)));
  history.replaceState(null, "", location.pathname);
}
setInterval(draw, 1000);
draw();
send();
keepReading();
