// Work that repeats, one run at a time.

/** Runs `work` now and then every `interval()` ms. The result asks for an early run, at most one in `gap` ms. */
export function poll(work, interval, gap = 250) {
  let [timer, due, running, wanted, ended] = [0, Infinity, false, false, -Infinity];
  const runIn = (wait) => {
    if (performance.now() + wait >= due) return;
    due = performance.now() + wait;
    clearTimeout(timer);
    timer = setTimeout(run, wait);
  };
  async function run() {
    [running, wanted, due] = [true, false, Infinity];
    try {
      await work();
    } finally {
      [running, ended] = [false, performance.now()];
      runIn(wanted ? gap : document.hidden ? 30_000 : interval());
    }
  }
  const hurry = (atOnce = false) => {
    if (running) wanted = true;
    else runIn(atOnce ? 0 : ended + gap - performance.now());
  };
  document.addEventListener("visibilitychange", () => document.hidden || hurry());
  runIn(0);
  return hurry;
}

/** Runs `work` when called, one run at a time: the server cannot drop a request that is no longer wanted. */
export function latestOnly(work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}
