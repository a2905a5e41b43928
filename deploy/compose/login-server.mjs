// The service that the test cluster protects: it serves a page, refuses every login, and logs who tried.
import { createServer } from 'node:http';

createServer((request, response) => {
  const isLogin = request.url === '/login';
  if (isLogin) console.log(`failed login from ${request.socket.remoteAddress}`);
  response.writeHead(isLogin ? 401 : 200).end();
}).listen(8080, '0.0.0.0');
