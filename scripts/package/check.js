/**
 * Runs a check, which may return a remark, and reports it.
 * @param {string} claim
 * @param {() => string | void} body
 */
export function check(claim, body) {
  const start = performance.now();
  try {
    const remark = body();
    const seconds = Math.round((performance.now() - start) / 1000);
    console.log(`ok      ${claim} (${seconds} s)${remark ? `\n        ${remark.trim()}` : ''}`);
    return true;
  } catch (error) {
    console.log(`FAILED  ${claim}\n${/** @type {Error} */ (error).message}`);
    process.exitCode = 1;
    return false;
  }
}
