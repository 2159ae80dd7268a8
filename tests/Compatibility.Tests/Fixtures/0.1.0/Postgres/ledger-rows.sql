INSERT INTO phased_inbox (id, expires_at)
VALUES ('01a2aca9-69e5-7c4b-8f25-98f720f2dcbb', 1798797913588);
