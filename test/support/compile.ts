/** Type-checks programs as a strict user of the built package would. */
import { resolve } from 'node:path';
import ts from 'typescript';

/** Parsed files, which are the same for every program. */
const parsed = new Map();

/**
 * The errors in `sources`, a map from paths in this package to text, and in the declarations that they
 * reach; and the paths of all those files. `settings` are as in tsconfig.json.
 */
export function compile(sources: Record<string, string>, settings = {}) {
  const json = { strict: true, module: 'nodenext', skipDefaultLibCheck: true, ...settings };
  const { options, errors } = ts.convertCompilerOptionsFromJson(json, '.');
  const texts = new Map(Object.entries(sources).map(([path, text]) => [resolve(path), text]));
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (path, format) => {
    if (texts.has(path)) return ts.createSourceFile(path, texts.get(path), format);
    if (!parsed.has(path)) parsed.set(path, getSourceFile(path, format));
    return parsed.get(path);
  };
  const program = ts.createProgram([...texts.keys()], options, host);
  return {
    errors: ts.formatDiagnostics([...errors, ...ts.getPreEmitDiagnostics(program)], host),
    files: program.getSourceFiles().map(({ fileName }) => fileName),
  };
}
