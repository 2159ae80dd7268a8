using System.Diagnostics;
using System.Transactions;

namespace Phased.Tests.Firing;

/// <summary>What flows into and out of an observer is the same on every path, from the first fire on.</summary>
/// <remarks>A trace listener hears the whole process, so nothing runs beside these.</remarks>
[Collection(nameof(AsyncLocalTests)), CollectionDefinition(nameof(AsyncLocalTests), DisableParallelization = true)]
public sealed class AsyncLocalTests
{
    // Past the fire at which direct calls are compiled.
    private const int Fires = 40;

    private static readonly AsyncLocal<string?> Local = new();

    public enum Route { Direct, Counted, OwnScope, Listened, Traced, Wrapped, Deferring }

    public static MatrixTheoryData<Route, bool> Cases => new(Enum.GetValues<Route>(), [true, false]);

    [Theory, MemberData(nameof(Cases))]
    public async Task Fire_AnObserverWritesAnAsyncLocal_ThatEndsWithItsCall(Route route, bool async)
    {
        await using var app = Build(route);
        using var tracing = route == Route.Traced ? Trace() : null;
        var source = Source<Marked>(app, route);
        Local.Value = "firer's";

        for (var i = 0; i < Fires; i++)
        {
            var marked = route == Route.Deferring ? new MarkedAndDeferred() : new Marked();
            if (async)
            {
                await source.FireAsync(marked);
            }
            else
            {
                source.Fire(marked);
            }

            Assert.Equal(["firer's", "firer's"], marked.Seen);
            Assert.Equal("firer's", Local.Value);
        }
    }

    [Fact]
    public async Task Fire_WhileTheFlowIsSuppressed_StillEndsAnObserversWriteWithItsCall()
    {
        await using var app = Build(Route.Direct);
        var marked = new Marked();
        Local.Value = "firer's";

        using (ExecutionContext.SuppressFlow())
        {
            app.Event<Marked>().Fire(marked);
        }

        Assert.Equal(["firer's", "firer's"], marked.Seen);
        Assert.Equal("firer's", Local.Value);
    }

    [Theory, InlineData(Route.Direct), InlineData(Route.OwnScope), InlineData(Route.Listened), InlineData(Route.Wrapped)]
    public async Task Fire_InAThreadBoundScope_AnObserverIsInTheTransactionAfterAnAwait(Route route)
    {
        await using var app = Build(route);
        var source = Source<Awaited>(app, route);

        await Task.Run(() =>
        {
            for (var i = 0; i < 2; i++)
            {
                using var scope = new TransactionScope();
                var awaited = new Awaited();
                source.Fire(awaited);
                Assert.Equal(Transaction.Current, awaited.Seen);
            }
        });
    }

    private static TestApp Build(Route route) => TestApp.Build<AsyncLocalTests>(services =>
    {
        services.Add(new ServiceDescriptor(typeof(Observers), typeof(Observers), route == Route.OwnScope ? ServiceLifetime.Scoped : ServiceLifetime.Singleton));
        if (route == Route.Wrapped)
        {
            services.AddEvents().AddMiddleware<PathTests.PassThrough>();
        }
    });

    private static IEvent<T> Source<T>(TestApp app, Route route)
        where T : notnull
    {
        var source = app.Event<T>();
        if (route == Route.Listened)
        {
            _ = source.ListenAsync();
        }
        else if (route == Route.Counted)
        {
            Totals.AddTo(app);
        }

        return source;
    }

    private static ActivityListener Trace()
    {
        var listener = new ActivityListener { ShouldListenTo = source => source.Name == "Phased", Sample = (ref _) => ActivitySamplingResult.AllData };
        ActivitySource.AddActivityListener(listener);
        return listener;
    }

    public class Marked
    {
        public List<string?> Seen { get; } = [];
    }

    public sealed class MarkedAndDeferred : Marked;

    public sealed class Awaited
    {
        public Transaction? Seen { get; set; }
    }

    public sealed class Observers
    {
        public void First([Observes(Priority = 1)] Marked e) => Mark(e);

        public void Second([Observes(Priority = 2)] Marked e) => Mark(e);

        public void Later([Observes(During = TransactionPhase.AfterSuccess)] MarkedAndDeferred e) => Local.Value = "later observer's";

        public async Task Await([Observes] Awaited e)
        {
            await Task.Yield();
            e.Seen = Transaction.Current;
        }

        private static void Mark(Marked e)
        {
            e.Seen.Add(Local.Value);
            Local.Value = "observer's";
        }
    }
}
