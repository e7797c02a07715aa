"""aiosmtpd on three ports: 25 in the clear, and 587 (STARTTLS) and 465 (TLS) with a login. Prints each mail as JSON."""
import asyncio, email, email.policy, json, ssl, sys
from aiosmtpd.smtp import SMTP, AuthResult

tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
tls.load_cert_chain(*sys.argv[1:])


class Mailbox:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if not address.endswith('@example.com'):
            return '550 5.7.1 No relaying here'
        envelope.rcpt_tos.append(address)
        return '250 OK'

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        headers = {name.lower(): str(value) for name, value in mail.items()}
        seen = {'peer': session.peer[0], 'to': envelope.rcpt_tos, 'loggedIn': bool(session.authenticated)}
        print(json.dumps({**seen, 'headers': headers, 'text': mail.get_content()}), flush=True)
        return '250 Queued as 42'


def check(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b'ashlar', b'open sesame'), handled=False)


async def main():
    serve = asyncio.get_running_loop().create_server
    common = {'hostname': 'mail', 'authenticator': check}
    await serve(lambda: SMTP(Mailbox(), **common, auth_require_tls=False), '0.0.0.0', 465, ssl=tls)
    await serve(lambda: SMTP(Mailbox(), **common, tls_context=tls, require_starttls=True), '0.0.0.0', 587)
    await (await serve(lambda: SMTP(Mailbox(), hostname='mail'), '0.0.0.0', 25)).serve_forever()


asyncio.run(main())
