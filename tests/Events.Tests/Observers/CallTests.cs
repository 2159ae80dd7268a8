using System.Transactions;

namespace Phased.Tests.Observers;

public sealed class CallTests
{
    [Fact]
    public async Task Fire_SeveralObservers_OrdersThemByPriorityThenClassThenMethod()
    {
        await using var app = TestApp.Build<Ordered>();

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(["least", "2499", "A.X", "A.Y", "B.A", "2501", "most"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_WithoutTransaction_RunsThePhasesOfASuccessWithAfterPhasesAsOneSequence()
    {
        await using var app = TestApp.Build<Phases>();

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(
            ["InProgress Pending", "BeforeCompletion Pending", "early AfterCompletion", "AfterSuccess Committed", "AfterCompletion Committed"],
            app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_InATransactionThatRollsBack_DefersAllButInProgress()
    {
        await using var app = TestApp.Build<Phases>();

        using (new TransactionScope())
        {
            app.Event<Ping>().Fire(new Ping());
            Assert.Equal(["InProgress Pending"], app.Journal.Take());
        }

        Assert.Equal(["early AfterCompletion", "AfterFailure RolledBack", "AfterCompletion RolledBack"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_InlineObservers_ShareThePayloadTheThreadAndTheScope()
    {
        await using var app = TestApp.Build<Sharing>(services => services.AddScoped<Basket>());
        await using var scope = app.Scope();
        var draft = new Draft();

        scope.Event<Draft>().Fire(draft);

        Assert.Equal("first second", draft.Text);
        Assert.Equal(Environment.CurrentManagedThreadId, draft.Thread);
        Assert.Same(scope.Get<Basket>(), draft.Basket);
    }

    [Fact]
    public async Task Fire_FromTheRootOrADisposedScope_GivesObserversAScopeOfTheirOwn()
    {
        await using var app = TestApp.Build<Sharing>(services => services.AddScoped<Basket>());
        var scope = app.Scope();
        var stale = scope.Event<Draft>();
        await scope.DisposeAsync();
        Draft first = new(), second = new();

        app.Event<Draft>().Fire(first);
        await stale.FireAsync(second);

        Assert.NotSame(first.Basket, second.Basket);
        Assert.True(first.Basket!.IsDisposed && second.Basket!.IsDisposed);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Fire_ObserverThrows_SkipsTheRestAndThrowsItUnwrapped(bool async)
    {
        await using var app = TestApp.Build<Throwing>();
        var pings = app.Event<Ping>();

        await Assert.ThrowsAsync<IOException>(() => async ? pings.FireAsync(new Ping()).AsTask() : Task.Run(() => pings.Fire(new Ping())));

        Assert.Equal(["before"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_ObserversTakeMetadata_SeeOneIdForEachFire()
    {
        var seen = new List<EventMetadata>();
        await using var app = TestApp.Build<Described>(services => services.AddSingleton(seen));

        await app.Event<object>().FireAndWaitAsync(new Wrapped<int>()).WithDeadline();
        await app.Event<object>().FireAndWaitAsync(new Wrapped<int>()).WithDeadline();

        Assert.All(seen, metadata => Assert.Equal(typeof(Wrapped<int>), metadata.EventType));
        Assert.Equal([1, 1, 2, 1, 1, 2], seen.Select(metadata => metadata.Attempt));
        Assert.Equal([3, 3], seen.CountBy(metadata => metadata.Id).Select(count => count.Value));
        Assert.DoesNotContain(Guid.Empty, seen.Select(metadata => metadata.Id));
    }

    [Fact]
    public async Task FireAsync_WithAToken_GivesItOnlyToObserversInProgress()
    {
        await using var app = TestApp.Build<Cancellable>();
        using var request = new CancellationTokenSource();

        await app.Event<CancellationTokenSource>().FireAsync(request, request.Token);

        Assert.Equal(["in progress True", "after False"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_FilteredObserver_IsDescribedAndNotCalled()
    {
        var offered = new List<ObserverInfo>();
        await using var app = TestApp.Build<Phases>(options: o => o.ObserverFilter = observer =>
        {
            offered.Add(observer);
            return observer.DeclaringType == typeof(Phases) && observer.Phase == TransactionPhase.AfterSuccess;
        });

        app.Event<Ping>().Fire(new Ping());

        Assert.Equal(["AfterSuccess Committed"], app.Journal.Lines);
        var early = Assert.Single(offered, observer => observer.ToString() == "Phases.Early" && observer.DeclaringType == typeof(Phases));
        Assert.Equal(typeof(Ping), early.EventType);
        Assert.Equal(TransactionPhase.AfterCompletion, early.Phase);
        Assert.Equal(1, early.Priority);
        Assert.False(early.IsBackground);
        Assert.False(early.IsDurable);
    }

    public sealed record Ping;

    public sealed record Wrapped<T>;

    public sealed class Draft
    {
        public string Text { get; set; } = "";

        public int Thread { get; set; }

        public Basket? Basket { get; set; }
    }

    public sealed class Basket : IDisposable
    {
        public bool IsDisposed { get; private set; }

        public void Dispose() => IsDisposed = true;
    }

    public sealed class Ordered(Journal journal)
    {
        public void Most([Observes(Priority = int.MaxValue)] Ping e) => journal.Add("most");

        public void Later([Observes(Priority = 2501)] object e) => journal.Add("2501");

        public void Sooner([Observes(Priority = 2499)] Ping e) => journal.Add("2499");

        public void Least([Observes(Priority = int.MinValue)] IEquatable<Ping> e) => journal.Add("least");

        public static class B
        {
            public static void A([Observes] Ping e, Journal journal) => journal.Add("B.A");
        }

        public sealed class A(Journal journal)
        {
            public void Y([Observes] object e) => journal.Add("A.Y");

            public void X([Observes] Ping e) => journal.Add("A.X");
        }
    }

    public sealed class Phases(Journal journal)
    {
        public void Completion([Observes(During = TransactionPhase.AfterCompletion)] Ping e, EventMetadata metadata) => Note(metadata);

        public void Early([Observes(During = TransactionPhase.AfterCompletion, Priority = 1)] Ping e) => journal.Add("early AfterCompletion");

        public void Failure([Observes(During = TransactionPhase.AfterFailure)] Ping e, EventMetadata metadata) => Note(metadata);

        public void Success([Observes(During = TransactionPhase.AfterSuccess)] Ping e, EventMetadata metadata) => Note(metadata);

        public void Before([Observes(During = TransactionPhase.BeforeCompletion, Priority = 0)] Ping e, EventMetadata metadata) => Note(metadata);

        public void Now([Observes] Ping e, EventMetadata metadata) => Note(metadata);

        private void Note(EventMetadata metadata) => journal.Add($"{metadata.Phase} {metadata.Outcome}");
    }

    public sealed class Sharing
    {
        public void First([Observes(Priority = 1)] Draft e) => (e.Text, e.Thread) = ("first", Environment.CurrentManagedThreadId);

        public void Second([Observes] Draft e, Basket basket) => (e.Text, e.Basket) = (e.Text + " second", basket);
    }

    public sealed class Throwing(Journal journal)
    {
        public void Before([Observes(Priority = 1)] Ping e) => journal.Add("before");

        public void Fail([Observes(Priority = 2)] Ping e) => throw new IOException();

        public void After([Observes(Priority = 3)] Ping e) => journal.Add("after");
    }

    public sealed class Described(List<EventMetadata> seen)
    {
        public void Inline([Observes] Wrapped<int> e, EventMetadata metadata) => seen.Add(metadata);

        public void Retried([ObservesAsync(MaxAttempts = 2)] Wrapped<int> e, EventMetadata metadata)
        {
            seen.Add(metadata);
            ArgumentOutOfRangeException.ThrowIfEqual(metadata.Attempt, 1);
        }
    }

    public sealed class Cancellable(Journal journal)
    {
        public void Now([Observes] CancellationTokenSource e, CancellationToken token) => journal.Add($"in progress {token == e.Token}");

        public void After([Observes(During = TransactionPhase.AfterSuccess)] CancellationTokenSource e, CancellationToken token)
        {
            e.Cancel();
            journal.Add($"after {token.IsCancellationRequested}");
        }
    }
}
