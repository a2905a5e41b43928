import type { Service } from '../service/service.ts';
import type { Answers, Request } from './protocol.ts';

/** Takes a request to the service. `reload` and membership are the daemon's own business, and never come here. */
export async function dispatch(service: Service, request: Request): Promise<Answers[keyof Answers]> {
  switch (request.command) {
    case 'show':
    case 'show-narrowed':
      return service.show(request);
    case 'flush':
    case 'flush-narrowed':
      return service.flush(request);
    case 'preview-flush':
    case 'preview-flush-narrowed':
      return service.previewFlush(request);
    case 'ban':
      return service.ban(request);
    case 'unban':
      return service.flush({ ...request, selectors: [], all: false });
    case 'trigger':
      return service.trigger(request);
    case 'allow':
      return service.allow(request);
    case 'status':
      return service.status(request.local);
    case 'why':
      return service.whyWithPast(request.value);
    case 'history':
      return service.history(request);
    case 'history-top':
      return service.top(request);
    case 'ban-counts':
      return service.banCounts(request);
    case 'live-bans':
      return service.liveBans(request);
    case 'revision':
      return service.revision();
    case 'lists':
      return service.lists(request);
    case 'rotate':
      service.rotate();
      return null;
    case 'links':
      return service.links();
    case 'id':
      return service.id();
    default:
      return service.peers();
  }
}
