// The period that all of a market's charts of history show.
import { address, chosen, go } from "../shell/address.js";
import { addDays } from "../shell/format.js";
import { switcher } from "../shell/parts.js";

const SPAN_DAYS = { "1M": 31, "3M": 92, "1Y": 366, "5Y": 1827 };
const SPANS = { "1M": "1M", "3M": "3M", "1Y": "1Y", "5Y": "5Y", all: "All" };
const AROUND_ALERT_DAYS = 120;

/** As the address names it. `span` is unset for a zoom. */
export function periodOf({ last_date: last }, alert) {
  const { from, to } = address();
  if (from || to) return { from, to };
  if (alert && !address().span) {
    return {
      from: addDays(alert.onset, -AROUND_ALERT_DAYS),
      to: addDays(alert.date, AROUND_ALERT_DAYS),
    };
  }
  const span = chosen("span", SPANS, "1Y");
  return { span, from: span in SPAN_DAYS && addDays(last, -SPAN_DAYS[span]) };
}

export const spanSwitcher = (label, span) =>
  switcher(label, "span", SPANS, span, { from: null, to: null });

export function zoomed(changes) {
  const [from, to] = [0, 1].map((end) => changes[`xaxis.range[${end}]`]?.slice(0, 10));
  if (from && to) go({ from, to, span: null });
}
