/** Reaching Redis: the optional packages, bounded waits, and errors that hold no secret. */
import type * as BullMq from 'bullmq';
import type { Redis, RedisOptions } from 'ioredis';
import { NystromError } from '../core/errors.js';
import { ONE_SERVER } from './address.js';
import type { ClusterSettings } from './options.js';

export function clusterFailed(message: string): NystromError {
  return new NystromError('CLUSTER_FAILED', message);
}

async function loadPeers(): Promise<{ bullmq: typeof BullMq; Client: typeof Redis }> {
  try {
    // esbuild lets a package be absent only if its import is awaited, by itself, inside a `try`.
    const bullmq = await import('bullmq');
    const ioredis = await import('ioredis');
    // Before 5.2.5, ioredis exports its client only as the default.
    return { bullmq, Client: ioredis.default as unknown as typeof Redis };
  } catch (cause) {
    const message =
      'nystrom/cluster needs two optional packages, which a bundler must leave external. ' +
      'Run: npm install bullmq ioredis';
    throw new NystromError('CLUSTER_FAILED', message, { cause });
  }
}

/** An error's message as a sentence, with any password blanked. */
function explain(error: unknown, { password, sentinelPassword }: RedisOptions): string {
  const { message, code } = Object(error) as { message?: string; code?: string };
  let text = (message || code || String(error))
    // Redis repeats the start of a command that it does not know, which may be half a password.
    .replace(/,? with args beginning with.*/s, '')
    .replace(/:\/\/.*@/s, '://***@');
  for (const secret of [password, sentinelPassword]) {
    if (secret) text = text.replaceAll(secret, '***').replaceAll(encodeURIComponent(secret), '***');
  }
  return text.endsWith('.') ? text : `${text}.`;
}

/** One client for binary values, and what BullMQ needs to open its own. */
export class Connection {
  /** Why the client last lost, or failed to make, its connection. */
  private trouble?: unknown;

  private constructor(
    readonly bullmq: typeof BullMq,
    readonly redis: Redis,
    readonly address: BullMq.ConnectionOptions,
    readonly settings: ClusterSettings,
  ) {
    redis.on('error', (error) => (this.trouble = error));
    redis.on('ready', () => (this.trouble = undefined));
  }

  /** Fails at the first refusal. Once it has connected, it reconnects for as long as it is open. */
  static async open(settings: ClusterSettings): Promise<Connection> {
    const { bullmq, Client } = await loadPeers();
    const address: RedisOptions = {
      retryStrategy: (attempt) => Math.min(100 * attempt, 1000),
      ...settings.connection,
      maxRetriesPerRequest: null,
      enableOfflineQueue: true,
      lazyConnect: false,
    };
    let redis: Redis;
    try {
      redis = new Client({ ...address, lazyConnect: true });
    } catch (error) {
      const message = `ioredis refuses the options in connection: ${explain(error, address)}`;
      throw new NystromError('INVALID_ARGUMENT', message);
    }
    const connection = new Connection(bullmq, redis, address as BullMq.ConnectionOptions, settings);
    try {
      await connection.await('Connecting to Redis', redis.connect());
      await connection.requireSingleServer();
    } catch (error) {
      redis.disconnect();
      throw error;
    }
    return connection;
  }

  /** Other kinds of server accept a connection, and fail only at the first job. */
  private async requireSingleServer(): Promise<void> {
    // An account may be forbidden to ask.
    const asking = this.redis.info().catch(() => '');
    const facts = await this.await('Connecting to Redis', asking);
    if (/^cluster_enabled:1/m.test(facts)) {
      throw clusterFailed(
        `The server is a node of a Redis Cluster, which is not supported. ${ONE_SERVER}`,
      );
    }
    if (/^\w+_mode:sentinel/m.test(facts)) {
      throw clusterFailed("The server is a Redis Sentinel. Give it in ioredis's option sentinels.");
    }
  }

  /** Awaits a request to Redis, for a bounded time. */
  async await<T>(what: string, request: Promise<T>): Promise<T> {
    const { timeout } = this.settings;
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      // After a blocked event loop, an answer that is already waiting gets its turn first.
      timer = setTimeout(
        () => setImmediate(reject, new Error(`no answer in ${timeout} ms`)),
        timeout,
      );
    });
    try {
      return await Promise.race([request, deadline]);
    } catch (error) {
      // The client's errors carry the command that failed, password and all, so none is a `cause`.
      throw clusterFailed(`${what} failed: ${this.explain(this.trouble ?? error)}`);
    } finally {
      clearTimeout(timer);
    }
  }

  explain(error: unknown): string {
    return explain(error, this.redis.options);
  }

  /** Closes BullMQ's objects, in good order if Redis answers and by force if not, and then its own client. */
  async close(...others: { close(): Promise<void>; disconnect(): Promise<void> }[]): Promise<void> {
    const isUp = this.redis.status === 'ready';
    const ending = others.map(async (other) => {
      if (isUp) await this.await('Closing', other.close()).catch(() => other.disconnect());
      else await Promise.all([other.close(), other.disconnect()]);
    });
    const ended = Promise.allSettled(ending);
    if (isUp) await this.await('Closing', ended).catch(() => undefined);
    this.redis.disconnect();
  }
}
