INSERT INTO phased_outbox (id, event_id, first_due_at, due_at, lease, order_key, failed_at, attempts, size, format, state, waits, observer, event_name, payload, headers, error)
VALUES ('01a2aca9-6d1f-7725-bf3b-c3a0a4374e19', '01a2aca9-6d1f-7725-bf3b-c3a0a4374e19', 1798193114401, 1798193114401, NULL, -7562924109482771786, NULL, 0, 577, 1, 0, 1, 'phased.rabbitmq.shop', 'parcel.sent', '{"OrderKey":"van","Number":4,"Invoice":{"Id":"019b5393-8c00-7a3e-9d41-6f0c2b7e5a18","Buyer":"é漢\uD83D\uDE00''\"\\<{0}@p0\n","Total":1234567890.123456789,"Rate":0.1,"Day":5,"IssuedAt":"2024-02-29T23:59:58.1234567+05:30","Term":"30.12:00:00","Signature":"AH//","Lines":[{"Item":"Mug","Quantity":9223372036854775807},{"Item":"","Quantity":-1}],"Taxes":{"VAT":23,"none":null},"Place":{"Item1":3,"Item2":"top"},"Payment":{"$type":"card","Last4":"4242"}}}', '{"traceparent":"00-0af7651916cd43dd8448eb211c80319c-54f5d27d36a473ab-01","tracestate":"shop=1","carried":{"tenant":"ac\u0027me"}}', NULL);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('a26478a6-ea45-faae-7230-f38f9276e92a', 1798797914349);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('d521dd18-a221-ea22-5022-8c7c2622dd9e', 1798797914357);
