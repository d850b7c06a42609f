// Logs in and out with npm's openid-client, and prints what it learned.
import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'

const given = JSON.parse(readFileSync(0, 'utf8'))
const client = await import(pathToFileURL(given.module))
const key = (name, usage) =>
  crypto.subtle.importKey('pkcs8', Buffer.from(given.key, 'base64'), { name, hash: 'SHA-256' }, false, [usage])

const signing = await key('RSA-PSS', 'sign')
const config = await client.discovery(new URL(given.issuer), given.client_id, given.metadata,
  given.secret ? client.ClientSecretBasic(given.secret) : client.PrivateKeyJwt(signing),
  { execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks] })
if (given.metadata.id_token_encrypted_response_alg) {
  client.enableDecryptingResponses(config, ['A256GCM'], await key('RSA-OAEP', 'decrypt'))
}

async function logIn(header) {
  const checks = { pkceCodeVerifier: client.randomPKCECodeVerifier(), expectedState: client.randomState(), expectedNonce: client.randomNonce(), maxAge: 60 }
  const parameters = {
    redirect_uri: given.metadata.redirect_uris[0], scope: 'openid', state: checks.expectedState, nonce: checks.expectedNonce, max_age: '60',
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier), code_challenge_method: 'S256',
    claims: JSON.stringify({ id_token: { acr: { essential: true, values: ['http://eidas.europa.eu/LoA/low'] } } }),
  }
  const url = given.metadata.require_signed_request_object
    ? await client.buildAuthorizationUrlWithJAR(config, parameters, signing)
    : client.buildAuthorizationUrl(config, parameters)
  const response = await fetch(url, { headers: { 'Sluier-Sandbox-Login': header }, redirect: 'manual' })
  return client.authorizationCodeGrant(config, new URL(response.headers.get('location')), checks)
}

const tokens = await logIn('bsn=999990019; level=hoog')
const { sub, acr } = tokens.claims()
const { bsn } = await client.fetchUserInfo(config, tokens.access_token, sub)
const logout = await fetch(client.buildEndSessionUrl(config, {
  id_token_hint: tokens.id_token.split('.').length === 3 ? tokens.id_token : '',
  post_logout_redirect_uri: given.metadata.post_logout_redirect_uris[0], state: 'bye',
}), { redirect: 'manual' })

const refused = {}
for (const header of given.failures) {
  refused[header] = await logIn(header).then(() => 'accepted', (e) => e.error ?? e.cause?.message ?? e.message)
}
console.log(JSON.stringify({ acr, bsn, after_logout: logout.headers.get('location'), refused }))
