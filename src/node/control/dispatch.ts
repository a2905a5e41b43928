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
      return service.why(request.value);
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
