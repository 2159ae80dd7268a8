namespace Phased.Outbox.Tests;

/// <summary>Each test has an observer fire a reminder, which stays in the outbox with its cause.</summary>
public sealed class CausationTests() : OutboxTest(Store.Sqlite)
{
    private const int Effect = 100;

    [Fact]
    public async Task Fire_InADurableObserverAndThenOutside_OnlyTheFirstHasItsEventAsCause()
    {
        Script.OnCall = call => FireAsync(call, Later(Effect));
        var app = await StartAsync();

        await app.CommitAsync(new Placed(1));
        await app.IdleAsync();
        await app.CommitAsync(Later(Effect + 1));

        Assert.Equal([IdOf(1), null], await CausesAsync(app));
    }

    [Fact]
    public async Task Fire_InTheObserverOfAnEventThatHasACause_HasThatEventAsCauseAfterARestartToo()
    {
        Script.OnCall = call => FireAsync(call, call.Payload is Placed ? new Bulk(call.Number + 10) : Later(Effect));
        await StoreAsync(new Placed(1), new Placed(2));

        var app = await StartAsync();
        await Script.FinishedAsync(4);

        Assert.Equal(new Guid?[] { IdOf(11), IdOf(12) }.Order(), (await CausesAsync(app)).Order());
    }

    [Fact]
    public async Task EntityEvent_RaisedInATransactionalObserverAndFiredByItsCommit_HasItsEventAsCause()
    {
        Script.OnCall = call =>
        {
            call.Scope.GetRequiredService<ShopDb>().Add(new Order().Raise(_ => Later(Effect)));
            return Task.CompletedTask;
        };
        var app = await StartAsync();

        await app.CommitAsync(new Noted(1));
        await app.IdleAsync();

        Assert.Equal([IdOf(1)], await CausesAsync(app));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Fire_InABatch_HasACauseOnlyIfThatHoldsOneEvent(int size)
    {
        Script.OnCall = call => call.Number == 1 ? FireAsync(call, Later(Effect)) : Task.CompletedTask;
        await StoreAsync(Enumerable.Range(1, size).Select(number => new Indexed(number)));

        var app = await StartAsync();
        await Script.FinishedAsync(size);

        Assert.Equal(size, Assert.Single(Script.Batches).Length);
        Assert.Equal([size == 1 ? IdOf(1) : null], await CausesAsync(app));
    }

    [Theory]
    [InlineData(TransactionPhase.InProgress)]
    [InlineData(TransactionPhase.AfterSuccess)]
    [InlineData(TransactionPhase.AfterFailure)]
    public async Task Fire_InAnInlineObserverOfADurableEvent_HasThatAsCauseUnlessItWasRolledBack(TransactionPhase phase)
    {
        var stored = new Hooked(phase);
        Script.OnCall = async call =>
        {
            await using var transaction = await call.Scope.GetRequiredService<ITransactions>().BeginAsync();
            await FireAsync(call, stored);
            await (phase == TransactionPhase.AfterFailure ? Task.CompletedTask : transaction.CommitAsync());
        };
        var app = await StartAsync();

        await app.CommitAsync(new Placed(1));
        await app.IdleAsync();

        Assert.Equal([phase == TransactionPhase.AfterFailure ? IdOf(1) : stored.Id], await CausesAsync(app));
    }

    [Fact]
    public async Task Fire_InTheReportOfADeadLetter_HasTheDeadEventAsCause()
    {
        var doomed = new Doomed();
        Script.OnCall = call => FireAsync(call, doomed);
        var app = await StartAsync();

        await app.CommitAsync(new Placed(1));
        await Deadline.UntilAsync(async () => await CausesAsync(app) is [_]);

        var dead = await Deliveries(app).FindAsync(new DeliveryQuery { State = DeliveryState.Dead }).SingleAsync();
        Assert.Equal(IdOf(1), dead.CausedBy);
        Assert.Equal([dead.EventId], await CausesAsync(app));
    }

    private static Reminder Later(int number) => new(number, DateTimeOffset.UtcNow.AddDays(1));

    private static Task FireAsync(Seen call, object payload) => App.FireAsync(call.Scope.GetRequiredService<IEvent<object>>(), payload);

    private static IDeliveries Deliveries(App app) => app.Host.Services.GetRequiredService<IDeliveries>();

    private static async Task<List<Guid?>> CausesAsync(App app) =>
        await Deliveries(app).FindAsync(new DeliveryQuery { Observer = "remind" }).Select(reminder => reminder.CausedBy).ToListAsync();

    private Guid IdOf(int number) => Script.Started.Single(call => call.Number == number).Metadata.Id;

    /// <summary>Its observer of this phase fires the reminder.</summary>
    public sealed record Hooked(TransactionPhase Phase)
    {
        public Guid Id { get; set; }
    }

    public sealed record Doomed;

    public sealed class Hooks(IEvent<Reminder> reminders)
    {
        public static void Store([ObservesAsync(Durable = true)] Hooked e)
        {
        }

        public static void Fail([ObservesAsync(Durable = true, MaxAttempts = 1)] Doomed e) => throw new FormatException();

        public Task Inline([Observes] Hooked e, EventMetadata call) => RemindAsync(e, call);

        public Task Succeeded([Observes(During = TransactionPhase.AfterSuccess)] Hooked e, EventMetadata call) => RemindAsync(e, call);

        public Task RolledBack([Observes(During = TransactionPhase.AfterFailure)] Hooked e, EventMetadata call) => RemindAsync(e, call);

        public ValueTask Reported([Observes] ObserverFailed report) => report.Payload is Doomed ? reminders.FireAsync(Later(Effect)) : default;

        private async Task RemindAsync(Hooked e, EventMetadata call)
        {
            if (e.Phase == call.Phase)
            {
                e.Id = call.Id;
                await reminders.FireAsync(Later(Effect));
            }
        }
    }
}
