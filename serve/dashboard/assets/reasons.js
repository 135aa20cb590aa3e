// Why an item is on a user's list, in words.

import { get } from "./api.js";
import { nameOf } from "./format.js";

// tasteInWords names the liked ratings that do most for an item, or is null if none helps. Implicit feedback has no scale.
function tasteInWords(reasons, scale) {
  const isLiked = (reason) => !scale || reason.rating >= scale.like;
  const named = (reason) => (scale ? `${nameOf(reason)} (${reason.rating})` : nameOf(reason));
  const helping = reasons.filter((reason) => reason.weight > 0 && isLiked(reason)).map(named);
  return helping.length > 0 ? `because of ${helping.join(" and ")}` : null;
}

// reasonFor goes by the item's two strongest sources, or else by taste.
export async function reasonFor(user, item, scale) {
  const { reasons: all, sources } = await get("v1/explain", { user, item: item.item, n: 3 });
  const reasons = all.filter((reason) => reason.item !== item.item).slice(0, 2); // a placement may list the user's own items
  const strongest = sources.filter((source) => source.weight > 0).slice(0, 2);
  if (strongest.length === 0) return tasteInWords(reasons, scale);
  const taste = tasteInWords(reasons.slice(0, 3 - strongest.length), scale);
  return strongest.map(({ source, text }) => (source === "taste" && taste) || text).join(" · ");
}
