using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Transactions;

namespace Phased.Tests.Firing;

/// <summary>A fire takes one of several routes, which must not differ in anything but speed. The stack shows which it took.</summary>
public sealed class PathTests
{
    public enum Route { Loop, Unrolled, Counted, OwnScope, FiringScope, Full }

    public enum Ending { Returns, Yields, Throws, Faults, FaultsLater, Cancels }

    public enum Firer { AwaitsInAScope, Blocks, BlocksInAScope, BlocksInAThreadBoundScope }

    public static MatrixTheoryData<Route, Ending, Firer> Cases => new(Enum.GetValues<Route>(), Enum.GetValues<Ending>(), Enum.GetValues<Firer>());

    public static TheoryData<Route> Routes => new(Enum.GetValues<Route>());

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Fire_OnEachRoute_EndsAlike(Route route, Ending ending, Firer firer)
    {
        await using var app = Build(route);
        await using var firing = app.Scope();
        var source = await SourceAsync(app, firing, route, () => new Ping(Ending.Returns));
        var ping = new Ping(ending);

        var (thrown, commit) = await Task.Run(async () =>
        {
            var flow = firer == Firer.BlocksInAThreadBoundScope ? TransactionScopeAsyncFlowOption.Suppress : TransactionScopeAsyncFlowOption.Enabled;
            var scope = firer == Firer.Blocks ? null : new TransactionScope(flow);

            // FireAsync itself must not throw: the failure belongs in its task.
            var fire = firer == Firer.AwaitsInAScope ? source.FireAsync(ping).AsTask() : null;
            var thrown = fire is null ? Record.Exception(() => source.Fire(ping)) : await Record.ExceptionAsync(() => fire);
            scope?.Complete();
            return (thrown, Record.Exception(() => scope?.Dispose()));
        });

        // Only the full route lets a transaction follow an observer's await while the firer blocks.
        var taken = firer is Firer.BlocksInAScope or Firer.BlocksInAThreadBoundScope ? Route.Full : route;
        Assert.Contains(FrameOf(taken, nameof(Ping)), ping.Stack, StringComparison.Ordinal);
        var succeeds = ending is Ending.Returns or Ending.Yields;
        Assert.Equal(succeeds ? ["first", "second", "third"] : ["first", "second"], app.Journal.Lines);
        Assert.Single(ping.Instances);
        Assert.Equal(succeeds || firer == Firer.Blocks ? null : typeof(TransactionAbortedException), commit?.GetType());
        if (ending == Ending.Cancels)
        {
            Assert.IsAssignableFrom<OperationCanceledException>(thrown);
        }
        else
        {
            Assert.Same(succeeds ? null : ping.Failure, thrown);
        }
    }

    [Theory]
    [MemberData(nameof(Routes))]
    public async Task Fire_VoidObserverThrowsInAThreadBoundScope_DoomsIt(Route route)
    {
        await using var app = Build(route);
        await using var firing = app.Scope();
        var source = await SourceAsync(app, firing, route, () => new Knock(Refusal: null));
        var knock = new Knock(new TimeoutException());

        var commit = await Task.Run(() =>
        {
            var scope = new TransactionScope();
            Assert.Same(knock.Refusal, Record.Exception(() => source.Fire(knock)));
            scope.Complete();
            return Record.Exception(scope.Dispose);
        });

        Assert.Contains(FrameOf(route, nameof(Knock)), knock.Stack, StringComparison.Ordinal);
        Assert.IsType<TransactionAbortedException>(commit);
    }

    [Fact]
    public async Task Fire_Unrolled_PassesStructsServicesAndTokens()
    {
        await using var app = TestApp.Build<PathTests>();
        using var request = new CancellationTokenSource();
        var (source, stack) = (app.Event<Point>(), new StrongBox<string>(""));

        await Deadline.UntilAsync(async () =>
        {
            app.Journal.Take();
            await source.FireAsync(new Point(1, 2, 3, stack, request.Token), request.Token);
            return stack.Value!.Contains(FrameOf(Route.Unrolled, nameof(Point)), StringComparison.Ordinal);
        });

        Assert.Equal(["1 2 3 True", "boxed 3", "generic Point"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAsync_TokenIsAlreadyCancelled_CallsNobody()
    {
        await using var app = TestApp.Build<PathTests>();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => app.Event<Ping>().FireAsync(new(Ending.Returns), new CancellationToken(canceled: true)).AsTask());

        Assert.Empty(app.Journal.Lines);
    }

    [Theory]
    [MemberData(nameof(Routes))]
    public async Task Fire_OnlyInProgressObservers_NeverReadsTheAmbientTransaction(Route route)
    {
        await using var app = Build(route);
        await using var firing = app.Scope();
        var source = await SourceAsync(app, firing, route, () => new Ping(Ending.Returns));
        using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
        scope.Complete();
        Assert.Throws<InvalidOperationException>(() => Transaction.Current);

        await source.FireAsync(new(Ending.Returns));

        Assert.Equal(3, app.Journal.Lines.Count);
    }

    private static string FrameOf(Route route, string eventName) => route switch
    {
        Route.Loop or Route.FiringScope => "CallRange",
        Route.Unrolled => $"Observe {eventName}(",
        Route.Counted => "CountedCalls",
        Route.OwnScope => "RunInOwnScopeAsync",
        _ => "RunInsideAsync",
    };

    private static TestApp Build(Route route) => TestApp.Build<PathTests>(services =>
    {
        var lifetime = route is Route.OwnScope or Route.FiringScope ? ServiceLifetime.Scoped : ServiceLifetime.Singleton;
        services.Add(new ServiceDescriptor(typeof(Observers), typeof(Observers), lifetime));
        if (route == Route.Full)
        {
            services.AddEvents().AddMiddleware<PassThrough>();
        }
    });

    /// <summary>Returns a source whose next fire takes the route.</summary>
    private static async Task<IEvent<T>> SourceAsync<T>(TestApp app, AsyncServiceScope firing, Route route, Func<T> harmless)
        where T : ITraced
    {
        var source = route == Route.FiringScope ? firing.Event<T>() : app.Event<T>();
        if (route == Route.Counted)
        {
            Totals.AddTo(app);
        }
        else if (route == Route.Unrolled)
        {
            await Deadline.UntilAsync(async () =>
            {
                var payload = harmless();
                await source.FireAsync(payload);
                return payload.Stack.Contains(FrameOf(route, typeof(T).Name), StringComparison.Ordinal);
            });
            app.Journal.Take();
        }

        return source;
    }

    public interface ITraced
    {
        string Stack { get; }
    }

    public sealed record Knock(Exception? Refusal) : ITraced
    {
        public string Stack { get; set; } = "";
    }

    public sealed class Ping(Ending ending) : ITraced
    {
        public Ending Ending => ending;

        public Exception Failure { get; } = new TimeoutException();

        public HashSet<object> Instances { get; } = [];

        public string Stack { get; set; } = "";
    }

    public interface IPoint
    {
        long Z { get; }
    }

    public readonly record struct Point(long X, long Y, long Z, StrongBox<string> Stack, CancellationToken Token) : IPoint;

    public sealed class Observers(Journal journal)
    {
        public void First([Observes(Priority = 1)] Ping e)
        {
            e.Stack = new StackTrace().ToString();
            Note(e, "first");
        }

        public ValueTask Second([Observes(Priority = 2)] Ping e)
        {
            Note(e, "second");
            return e.Ending switch
            {
                Ending.Returns => ValueTask.CompletedTask,
                Ending.Throws => throw e.Failure,
                Ending.Faults => ValueTask.FromException(e.Failure),
                Ending.Cancels => ValueTask.FromCanceled(new CancellationToken(canceled: true)),
                _ => LaterAsync(e),
            };
        }

        public void Third([Observes(Priority = 3)] Ping e) => Note(e, "third");

        public void Answer([Observes] Knock e)
        {
            e.Stack = new StackTrace().ToString();
            if (e.Refusal is not null)
            {
                throw e.Refusal;
            }
        }

        private static async ValueTask LaterAsync(Ping e)
        {
            await Task.Delay(1);
            await (e.Ending == Ending.FaultsLater ? Task.FromException(e.Failure) : Task.CompletedTask);
        }

        private void Note(Ping e, string name)
        {
            journal.Add(name);
            e.Instances.Add(this);
        }
    }

    public static class Points
    {
        public static void Exact([Observes(Priority = 1)] Point p, Journal journal, CancellationToken token)
        {
            p.Stack.Value = new StackTrace().ToString();
            journal.Add($"{p.X} {p.Y} {p.Z} {p.Token == token}");
        }

        public static void Boxed([Observes(Priority = 2)] IPoint p, Journal journal) => journal.Add($"boxed {p.Z}");

        public static void Generic<T>([Observes(Priority = 3)] T p, Journal journal)
            where T : IPoint => journal.Add($"generic {typeof(T).Name}");
    }

    public sealed class PassThrough : IObserverMiddleware
    {
        public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next) => next(call);
    }
}
