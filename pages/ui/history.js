// The menu opens a bare address, and the page then adds its run. Back should count that as one move.
if (!window.sparafacJoinsMoves) {
  window.sparafacJoinsMoves = true;
  const push = history.pushState;
  history.pushState = (state, title, url) => {
    const completes = !location.search && new URL(url, location).pathname === location.pathname;
    (completes ? history.replaceState : push).call(history, state, title, url);
  };
}
