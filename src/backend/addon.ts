import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Binding } from '../../binding.js';
import { NystromError } from '../core/errors.js';

const LEAVE_OUT =
  'mark the package as external (in esbuild, --external:nystrom) and install it beside the bundle';

const USE_JAVASCRIPT =
  "Or use the slower JavaScript backend: call configure({ backend: 'js' }) or set NYSTROM_BACKEND=js.";

/** Loads a checkout's own build/Release if there is one, and otherwise this platform's prebuild. */
export function loadAddon(): Binding {
  let isBundled = false;
  try {
    // In a bundle this is the bundle's address, or undefined if that is CommonJS.
    isBundled = !/\/backend\/addon\.\w+$/.test(import.meta.url);
    const loadFrom = createRequire(import.meta.url)('node-gyp-build') as (
      root: string,
    ) => Partial<Binding>;
    const addon = loadFrom(fileURLToPath(new URL('../..', import.meta.url)));
    if (!addon.setThreads || !addon.describe) throw new Error("Another package's addon was found");
    return addon as Binding;
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : String(cause);
    const explanation = isBundled
      ? `nystrom is in a bundle, which cannot hold the addon. To mend that, ${LEAVE_OUT}.`
      : `${reason}. Install the package from git, which builds it (in a checkout, ` +
        `\`npm run setup\` does). If you use a bundler, ${LEAVE_OUT}.`;
    throw new NystromError(
      'ADDON_UNAVAILABLE',
      `The native addon did not load on ${process.platform}-${process.arch}: ${explanation} ` +
        USE_JAVASCRIPT,
      { cause },
    );
  }
}
