using System.Transactions;

namespace Phased.Tests.Firing;

/// <summary>Ping and Pong fire each other until <see cref="Rally.Length"/> events have been observed.</summary>
public sealed class ChainTests
{
    public static MatrixTheoryData<TransactionPhase, bool, bool> Cases => new(Enum.GetValues<TransactionPhase>(), [true, false], [true, false]);

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Fire_EndlessCycle_EndsWithAnExceptionThatNamesTheEvents(TransactionPhase phase, bool yields, bool inTransaction)
    {
        var rally = new Rally(int.MaxValue, phase, yields);

        var failure = await PlayAsync(rally, inTransaction);

        Assert.Matches(@"MaxChainDepth is 64.* through (Ping, Pong|Pong, Ping)\.", failure?.GetBaseException().Message);

        // A plan learns at its first real wait that it must carry the count across awaits.
        Assert.InRange(rally.Count, 64, yields && phase == TransactionPhase.InProgress ? 70 : 64);
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Fire_ChainAtTheLimit_Finishes(TransactionPhase phase, bool yields, bool inTransaction)
    {
        var rally = new Rally(64, phase, yields);

        Assert.Null(await PlayAsync(rally, inTransaction));

        Assert.Equal(64, rally.Count);
    }

    [Theory]
    [InlineData(TransactionPhase.InProgress)]
    [InlineData(TransactionPhase.AfterSuccess)]
    public async Task Fire_LimitIsBeyondTheStack_ThrowsInsteadOfOverflowing(TransactionPhase phase)
    {
        await using var app = Build(phase, o => o.MaxChainDepth = int.MaxValue);
        var rally = new Rally(int.MaxValue, phase, yields: false);
        var source = app.Event<Ping>();
        var firer = new Thread(() => rally.Failure = Record.Exception(() => source.FireAsync(new(rally)).AsTask().GetAwaiter().GetResult()) ?? rally.Failure, maxStackSize: 512 * 1024);

        firer.Start();

        Assert.True(firer.Join(Deadline.Limit));
        Assert.Contains("thread's stack", (rally.Failure ?? app.Logs.Problems[0].Exception)?.Message);
    }

    [Fact]
    public async Task Fire_AfterAChainFailed_CountsFromOneAgain()
    {
        await using var app = Build(TransactionPhase.InProgress);
        Task Play(int length) => app.Event<Ping>().FireAsync(new(new Rally(length, TransactionPhase.InProgress, yields: false))).AsTask();

        Assert.True(Play(65).IsFaulted);

        Assert.True(Play(64).IsCompletedSuccessfully);
    }

    [Fact]
    public async Task Fire_CycleThroughABackgroundObserver_HasNoLimit()
    {
        var jobs = new Background.Jobs();
        await using var app = jobs.Build();
        var source = app.Event<Background.Job>();
        void Next(int left) => source.Fire(Background.Job.Of(left == 1 ? () => { } : () => Next(left - 1)));

        Next(500);

        await app.DisposeAsync();
        Assert.Equal(500, jobs.Handled);
    }

    private static TestApp Build(TransactionPhase phase, Action<EventOptions>? options = null) => TestApp.Build<ChainTests>(options: o =>
    {
        o.ObserverFilter = i => (i.DeclaringType == typeof(Players) && (i.Phase == phase || i.EventType == typeof(ObserverFailed)))
            || (i.DeclaringType == typeof(Referee) && phase == TransactionPhase.AfterFailure);
        options?.Invoke(o);
    });

    private static async Task<Exception?> PlayAsync(Rally rally, bool inTransaction)
    {
        await using var app = Build(rally.Phase);
        var thrown = await Record.ExceptionAsync(() => Task.Run(() => rally.ServeAsync(app.Event<Stroke>(), new Ping(rally), inTransaction)).WithDeadline());
        return thrown ?? rally.Failure;
    }

    public sealed class Rally(int length, TransactionPhase phase, bool yields)
    {
        public int Length => length;

        public TransactionPhase Phase => phase;

        public int Count { get; private set; }

        /// <summary>What was reported, where there was nobody to throw to.</summary>
        public Exception? Failure { get; set; }

        public async Task ReturnAsync(IEvent<Stroke> strokes, Stroke stroke)
        {
            await Task.CompletedTask.ConfigureAwait(yields ? ConfigureAwaitOptions.ForceYielding : ConfigureAwaitOptions.None);
            if (++Count < length)
            {
                await ServeAsync(strokes, stroke is Ping ? new Pong(this) : new Ping(this), inTransaction: false);
            }
        }

        public async Task ServeAsync(IEvent<Stroke> strokes, Stroke stroke, bool inTransaction)
        {
            using var scope = inTransaction ? new TransactionScope(TransactionScopeAsyncFlowOption.Enabled) : null;
            try
            {
                await strokes.FireAsync(stroke);
                scope?.Complete();
            }
            catch (FormatException)
            {
                // The referee fails each stroke, to reach the observer of AfterFailure.
            }
        }
    }

    public abstract record Stroke(Rally Rally);

    public sealed record Ping(Rally Rally) : Stroke(Rally);

    public sealed record Pong(Rally Rally) : Stroke(Rally);

    public static class Referee
    {
        public static void Fault([Observes] Stroke e) => throw new FormatException();
    }

    public sealed class Players(IEvent<Stroke> strokes)
    {
        public Task Now([Observes] Stroke e) => e.Rally.ReturnAsync(strokes, e);

        public Task Before([Observes(During = TransactionPhase.BeforeCompletion)] Stroke e) => e.Rally.ReturnAsync(strokes, e);

        public Task Success([Observes(During = TransactionPhase.AfterSuccess)] Stroke e) => e.Rally.ReturnAsync(strokes, e);

        public Task Failure([Observes(During = TransactionPhase.AfterFailure)] Stroke e) => e.Rally.ReturnAsync(strokes, e);

        public Task Completion([Observes(During = TransactionPhase.AfterCompletion)] Stroke e) => e.Rally.ReturnAsync(strokes, e);

        public void Keep([Observes] ObserverFailed report) => ((Stroke)report.Payload).Rally.Failure = report.Exception;
    }
}
