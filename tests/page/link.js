// A link between the browser and the daemon, which can stall as a poor radio does, and counts its bytes.

import { once } from "node:events";
import { connect, createServer } from "node:net";

/** @param {string} url The daemon's. */
export async function startLink(url) {
  const sockets = new Set();
  let trigger = "";
  /** What waits while the link is stalled, or null. @type {?(() => void)[]} */
  let held = null;
  const link = { url: "", bytesDown: 0, bytesUp: 0 };
  const pass = (step) => (held ? held.push(step) : step());

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port: Number(new URL(url).port), noDelay: true });
    for (const [from, to, count] of [[near, far, "bytesUp"], [far, near, "bytesDown"]]) {
      sockets.add(from);
      from.on("data", (bytes) => {
        link[count] += bytes.length;
        if (trigger && bytes.includes(trigger)) [held, trigger] = [[], ""];
        pass(() => to.write(bytes));
      });
      from.on("error", () => from.destroy());
      from.on("close", () => pass(() => to.end()));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(link, {
    url: `http://127.0.0.1:${server.address().port}/`,
    /** Stalls as this text is about to cross, so that it is the first to be held. @param {string} text */
    stallAt: (text) => (trigger = text),
    stall: () => (held ??= []),
    resume() {
      const steps = held ?? [];
      held = null;
      steps.forEach((step) => step());
    },
    close() {
      sockets.forEach((socket) => socket.destroy());
      server.close();
    },
  });
}
