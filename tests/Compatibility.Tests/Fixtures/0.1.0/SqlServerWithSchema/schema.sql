IF SCHEMA_ID(N'events') IS NULL EXEC(N'CREATE SCHEMA [events];');
GO


CREATE TABLE [events].[phased_inbox] (
    [id] uniqueidentifier NOT NULL,
    [expires_at] bigint NOT NULL,
    CONSTRAINT [pk_phased_inbox] PRIMARY KEY ([id])
);
GO


CREATE TABLE [events].[phased_outbox] (
    [seq] bigint NOT NULL IDENTITY,
    [id] uniqueidentifier NOT NULL,
    [event_id] uniqueidentifier NOT NULL,
    [first_due_at] bigint NOT NULL,
    [due_at] bigint NULL,
    [lease] bigint NULL,
    [order_key] bigint NULL,
    [failed_at] bigint NULL,
    [attempts] int NOT NULL,
    [size] int NOT NULL,
    [format] smallint NOT NULL,
    [state] smallint NOT NULL,
    [waits] smallint NULL,
    [observer] nvarchar(200) NOT NULL,
    [event_name] nvarchar(max) NOT NULL,
    [payload] nvarchar(max) NOT NULL,
    [headers] nvarchar(max) NULL,
    [error] nvarchar(max) NULL,
    CONSTRAINT [pk_phased_outbox] PRIMARY KEY ([seq])
);
GO


CREATE INDEX [ix_phased_inbox_expiry] ON [events].[phased_inbox] ([expires_at]);
GO


CREATE INDEX [ix_phased_outbox_dead] ON [events].[phased_outbox] ([state], [id]) WHERE state = 5;
GO


CREATE INDEX [ix_phased_outbox_due] ON [events].[phased_outbox] ([observer], [format], [due_at], [seq]) WHERE due_at IS NOT NULL;
GO


CREATE UNIQUE INDEX [ix_phased_outbox_id] ON [events].[phased_outbox] ([id]);
GO


CREATE INDEX [ix_phased_outbox_key] ON [events].[phased_outbox] ([order_key], [observer], [waits], [seq]) WHERE order_key IS NOT NULL;
GO


