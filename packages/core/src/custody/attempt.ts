/** The curve and cipher libraries report bad input by throwing; here that is an ordinary result. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
