// Who is at the panel.

import { make } from "../page/dom.js";
import { getOrTake } from "./ahead.js";
import { post, reasonFor } from "./api.js";
import { ask, field, input, makeNote, tell } from "./widgets.js";

const PLAIN_HTTP = "This connection is not encrypted, so no password is sent over it. Ask for tls = true under [http] in the settings.";

/** @type {import("./api.js").Session} */
export let session = { user: null, anonymous: "read", may_log_in: false, title: null };

export const mayOperate = () => session.user !== null && session.user.role !== "read";
export const isAdmin = () => session.user?.role === "admin";
export const isShutOut = () => session.anonymous === "deny" && !session.user;

/** Says whether it has changed. */
export async function loadSession() {
  const [old, latest] = [session, await getOrTake("session")];
  session = latest;
  return JSON.stringify(old) !== JSON.stringify(latest);
}

/** @type {(note: HTMLElement, route: string, body: object) => Promise<boolean>} */
async function changeUser(note, route, body) {
  try {
    tell(note, "pending", "One moment…");
    await post(route, body);
    dispatchEvent(new Event("account"));
    return true;
  } catch (error) {
    tell(note, "refused", reasonFor(error));
    return false;
  }
}

function loginParts() {
  const name = input("text", { autocomplete: "username", autocapitalize: "off", spellcheck: false });
  const password = input("password", { autocomplete: "current-password" });
  return {
    contents: session.may_log_in ? [field("Name", name), field("Password", password)] : [make("p", "", PLAIN_HTTP)],
    action: session.may_log_in ? "Log in" : null,
    /** @param {HTMLElement} note */
    submit: (note) => changeUser(note, "login", { name: name.value.trim(), password: password.value }),
  };
}

export function askToLogIn() {
  const { contents, action, submit } = loginParts();
  ask("Log in", contents, action, submit);
}

/** For a site that shows a stranger nothing. */
export function loginPage() {
  const [{ contents, action, submit }, note] = [loginParts(), makeNote()];
  const form = make("form", "card login", make("h2", "", "Log in"), ...contents, note, action && make("button", "primary", action));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit(note);
  });
  return form;
}

export function openAccount() {
  if (!session.user) return askToLogIn();
  const { name, role } = session.user;
  ask(name, [make("p", "", `You are logged in with the role “${role}”.`)], "Log out", (note) => changeUser(note, "logout", {}));
}

/** A stranger who taps a control is asked to log in. @type {(act: () => unknown) => () => unknown} */
export const afterLogin = (act) => () => (session.user ? act() : askToLogIn());
