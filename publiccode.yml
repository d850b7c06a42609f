publiccodeYmlVersion: "0.4"
name: Sluier
url: https://github.com/sluier-eid/sluier
platforms: [web, linux, mac, windows]
categories: [identity-management, it-security]
developmentStatus: development
softwareType: standalone/web
intendedAudience:
  scope: [government, education]
description:
  en:
    shortDescription: A self-hosted eID scheme in which no single part stores who logged in where.
    longDescription: >-
      Sluier is an electronic identity scheme in one program. A citizen logs in at a service
      provider with a password, a text message, an app or a card. The provider learns the citizen
      service number, or a pseudonym of its own. The scheme is divided into compartments, each
      with its own store and keys, and polymorphic pseudonyms keep their records apart. Providers
      connect by SAML or OpenID Connect. A sandbox runs the whole chain on a laptop, with
      fictional citizens. Sluier is independent of Logius and Kennisnet. It has had no external
      audit, and has not been tried with a real card or against the real services.
    features:
      - Login by SAML and OpenID Connect
      - Password, text message, app and card as means
      - Polymorphic identities and pseudonyms
      - Tamper-evident audit log
      - Chain pseudonyms for pupils
      - Sandbox for developers
  nl:
    shortDescription: Een eID-stelsel in eigen beheer, waarin geen enkel onderdeel bewaart wie waar inlogde.
    longDescription: >-
      Sluier is een stelsel voor elektronische identiteit in één programma. Een burger logt bij een
      dienstverlener in met een wachtwoord, een sms, een app of een kaart. De dienstverlener krijgt
      het burgerservicenummer of een eigen pseudoniem. Het stelsel bestaat uit compartimenten met
      elk een eigen opslag en eigen sleutels; polymorfe pseudoniemen houden hun gegevens gescheiden.
      Dienstverleners sluiten aan met SAML of OpenID Connect. Een sandbox draait de hele keten op
      een laptop, met verzonnen burgers. Sluier staat los van Logius en Kennisnet. Het is niet
      extern onderzocht, en niet beproefd met een echte kaart of met de echte voorzieningen.
    features:
      - Inloggen met SAML en OpenID Connect
      - Wachtwoord, sms, app en kaart als middel
      - Polymorfe identiteiten en pseudoniemen
      - Auditlog waarin wijzigingen zichtbaar zijn
      - Ketenpseudoniemen voor leerlingen
      - Sandbox voor ontwikkelaars
legal:
  license: Apache-2.0
maintenance:
  type: none
localisation:
  localisationReady: true
  availableLanguages: [nl, en]
