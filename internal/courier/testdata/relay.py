"""An SMTP server on the listening socket that it inherits as descriptor 3.

Prints each mail that it takes as a line of JSON, as Python's parser reads it.
Arguments: [CERTIFICATE KEY], to demand STARTTLS and a password.
"""
import asyncio, email, email.policy, json, socket, ssl, sys
from aiosmtpd.smtp import SMTP, AuthResult

REFUSALS = {"unknown": "550 5.1.1", "later": "451 4.7.1"}


class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        code = REFUSALS.get(address.split("@")[0])
        if code:
            return f"{code} <{address}> refused"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if envelope.rcpt_tos[0].startswith("spam@"):
            return f"554 5.7.1 <{envelope.rcpt_tos[0]}> refused"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        print(json.dumps({
            "Recipients": envelope.rcpt_tos,
            "Headers": {name.lower(): str(value) for name, value in message.items()},
            "Text": message.get_content().replace("\r\n", "\n").rstrip("\n"),
            "ASCII": envelope.content.isascii(),
            "Secure": session.ssl is not None and bool(session.authenticated),
        }), flush=True)
        return "250 OK"


def authenticate(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b"sluier", b"geheim"), handled=False)


async def main():
    options = {}
    if len(sys.argv) > 1:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(*sys.argv[1:])
        options = dict(tls_context=tls, require_starttls=True, auth_required=True, authenticator=authenticate)
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Handler(), hostname="relay.example", **options), sock=socket.socket(fileno=3))
    await server.serve_forever()


asyncio.run(main())
