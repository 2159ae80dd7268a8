CREATE TABLE "phased_inbox" (
    "id" TEXT NOT NULL CONSTRAINT "pk_phased_inbox" PRIMARY KEY,
    "expires_at" INTEGER NOT NULL
);


CREATE TABLE "phased_outbox" (
    "seq" INTEGER NOT NULL CONSTRAINT "pk_phased_outbox" PRIMARY KEY AUTOINCREMENT,
    "id" TEXT NOT NULL,
    "event_id" TEXT NOT NULL,
    "first_due_at" INTEGER NOT NULL,
    "due_at" INTEGER NULL,
    "lease" INTEGER NULL,
    "order_key" INTEGER NULL,
    "failed_at" INTEGER NULL,
    "attempts" INTEGER NOT NULL,
    "size" INTEGER NOT NULL,
    "format" INTEGER NOT NULL,
    "state" INTEGER NOT NULL,
    "waits" INTEGER NULL,
    "observer" TEXT NOT NULL,
    "event_name" TEXT NOT NULL,
    "payload" TEXT NOT NULL,
    "headers" TEXT NULL,
    "error" TEXT NULL
);


CREATE INDEX "ix_phased_inbox_expiry" ON "phased_inbox" ("expires_at");


CREATE INDEX "ix_phased_outbox_dead" ON "phased_outbox" ("state", "id") WHERE state = 5;


CREATE INDEX "ix_phased_outbox_due" ON "phased_outbox" ("observer", "format", "due_at", "seq") WHERE due_at IS NOT NULL;


CREATE UNIQUE INDEX "ix_phased_outbox_id" ON "phased_outbox" ("id");


CREATE INDEX "ix_phased_outbox_key" ON "phased_outbox" ("order_key", "observer", "waits", "seq") WHERE order_key IS NOT NULL;


