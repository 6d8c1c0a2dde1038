import type { Binding } from '../../binding.js';
import { fromBackend, NystromError } from '../core/errors.js';
import { loadAddon } from './addon.js';
import type * as Js from './js/index.js';
import { requireKnownAnswers } from './known-answers.js';
import onDemand from './on-demand.cjs';

export type BackendName = 'native' | 'js';

function loadJsBackend(): Binding {
  try {
    return (onDemand.jsBackend() as typeof Js).jsBackend;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_REQUIRE_ESM') throw cause;
    throw new NystromError(
      'ADDON_UNAVAILABLE',
      `The JavaScript backend did not load: this Node.js, ${process.version}, cannot require an ES ` +
        'module. Use Node.js 20.19 or a later 20, or 22.12 or later, without ' +
        '--no-experimental-require-module.',
      { cause },
    );
  }
}

export function loadBackend(name: BackendName, threads: number): Binding {
  const binding = name === 'js' ? loadJsBackend() : loadAddon();
  try {
    binding.setThreads(threads);
    binding.describe(); // which refuses a misspelt NYSTROM_SIMD
    if (name === 'native') requireKnownAnswers(binding);
  } catch (error) {
    throw fromBackend(error);
  }
  return binding;
}
