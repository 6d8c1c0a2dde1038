import { createRequire } from 'node:module';

/** An installed package's name and version. From the lock file, since few export their package.json. */
export function softwareOf(name: string): string {
  const lock = createRequire(import.meta.url)('../../../package-lock.json') as {
    packages: Record<string, { version: string }>;
  };
  return `${name} ${lock.packages[`node_modules/${name}`].version}`;
}
