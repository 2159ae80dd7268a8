using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Transactions;

namespace Phased.Tests.Firing;

/// <summary>A fire takes one of several paths, which must not differ in anything but speed.</summary>
public sealed class PathTests
{
    public enum Route { Loop, Unrolled, OwnScope, FiringScope, Full }

    public enum Ending { Returns, Yields, Throws, Faults, FaultsLater, Cancels }

    public static MatrixTheoryData<Route, Ending, bool> Cases => new(Enum.GetValues<Route>(), Enum.GetValues<Ending>(), [true, false]);

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Fire_OnEachPath_EndsAlike(Route route, Ending ending, bool async)
    {
        await using var app = TestApp.Build<PathTests>(services =>
        {
            services.Add(new ServiceDescriptor(typeof(Observers), typeof(Observers), route is Route.OwnScope or Route.FiringScope ? ServiceLifetime.Scoped : ServiceLifetime.Singleton));
            _ = route == Route.Full ? services.AddEvents().AddMiddleware<PassThrough>() : null;
        });
        await using var firing = app.Scope();
        var source = route == Route.FiringScope ? firing.Event<Ping>() : app.Event<Ping>();
        if (route == Route.Unrolled)
        {
            await Deadline.UntilAsync(() => Task.FromResult(IsUnrolled(source)));
            app.Journal.Take();
        }

        var ping = new Ping(ending);
        var (thrown, commit) = await Task.Run(async () =>
        {
            var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);

            // FireAsync itself must not throw: the failure belongs in its task.
            var fire = async ? source.FireAsync(ping).AsTask() : null;
            var thrown = fire is null ? Record.Exception(() => source.Fire(ping)) : await Record.ExceptionAsync(() => fire);
            scope.Complete();
            return (thrown, Record.Exception(scope.Dispose));
        });

        var succeeds = ending is Ending.Returns or Ending.Yields;
        Assert.Equal(succeeds ? ["first", "second", "third"] : ["first", "second"], app.Journal.Lines);
        Assert.Single(ping.Instances);
        Assert.Equal(succeeds ? null : typeof(TransactionAbortedException), commit?.GetType());
        if (ending == Ending.Cancels)
        {
            Assert.IsAssignableFrom<OperationCanceledException>(thrown);
        }
        else
        {
            Assert.Same(succeeds ? null : ping.Failure, thrown);
        }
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
            return !stack.Value!.Contains("Loop", StringComparison.Ordinal);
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
    [InlineData(false)]
    [InlineData(true)]
    public async Task Fire_OnlyInProgressObservers_NeverReadsTheAmbientTransaction(bool fullPath)
    {
        await using var app = TestApp.Build<PathTests>(services => _ = fullPath ? services.AddEvents().AddMiddleware<PassThrough>() : null);
        using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
        scope.Complete();
        Assert.Throws<InvalidOperationException>(() => Transaction.Current);

        await app.Event<Ping>().FireAsync(new(Ending.Returns));

        Assert.Equal(3, app.Journal.Lines.Count);
    }

    private static bool IsUnrolled(IEvent<Ping> source)
    {
        var ping = new Ping(Ending.Returns);
        Assert.True(source.FireAsync(ping).AsTask().IsCompletedSuccessfully);
        return !ping.Stack.Contains("Loop", StringComparison.Ordinal);
    }

    public sealed class Ping(Ending ending)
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
