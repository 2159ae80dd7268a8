INSERT INTO phased_outbox (id, event_id, first_due_at, due_at, lease, order_key, failed_at, attempts, size, format, state, waits, observer, event_name, payload, headers, error)
VALUES ('01a2aca9-71cd-701d-bd05-aeb80882c886', '01a2aca9-71cd-701d-bd05-aeb80882c886', 1798193115598, 1798193115598, NULL, -7562924109482771786, NULL, 0, 577, 1, 0, 1, 'phased.rabbitmq.shop', 'parcel.sent', '{"OrderKey":"van","Number":4,"Invoice":{"Id":"019b5393-8c00-7a3e-9d41-6f0c2b7e5a18","Buyer":"é漢\\uD83D\\uDE00''\\"\\\\<{0}@p0\\n","Total":1234567890.123456789,"Rate":0.1,"Day":5,"IssuedAt":"2024-02-29T23:59:58.1234567+05:30","Term":"30.12:00:00","Signature":"AH//","Lines":[{"Item":"Mug","Quantity":9223372036854775807},{"Item":"","Quantity":-1}],"Taxes":{"VAT":23,"none":null},"Place":{"Item1":3,"Item2":"top"},"Payment":{"$type":"card","Last4":"4242"}}}', '{"traceparent":"00-0af7651916cd43dd8448eb211c80319c-3db86643c8d78b7c-01","tracestate":"shop=1","carried":{"tenant":"ac\\u0027me"}}', NULL);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('0b74cd22-5b19-5bdf-c9b9-7e4688956601', 1798797915543);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('d1e8f6a6-6d4d-9ef5-033c-57871940fab8', 1798797915552);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('00000000-0000-0000-0000-000000000000', 9223372036854775803);
