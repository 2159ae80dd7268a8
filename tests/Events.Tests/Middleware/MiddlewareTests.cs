namespace Phased.Tests.Middleware;

public sealed class MiddlewareTests
{
    [Fact]
    public async Task FireAndWaitAsync_TwoMiddleware_WrapEveryCallInTheOrderAdded()
    {
        await using var app = TestApp.Build<Handlers>(s => s.AddEvents().AddMiddleware<Outer>().AddMiddleware<Inner>().AddMiddleware<Outer>());
        await using var scope = app.Scope();

        await scope.Event<Ping>().FireAndWaitAsync(new Ping(7)).WithDeadline();

        string[] Call(string name, string phase) => [$"Handlers.{name} Ping {{ Number = 7 }} {phase}", "inner", $"{name} in the same scope", "done"];
        Assert.Equal([.. Call("Now", "InProgress"), .. Call("After", "AfterSuccess"), .. Call("Background", "AfterSuccess")], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_MiddlewareSkipsOrRepeatsTheCall_ObserverRunsAsOftenAsItSays()
    {
        await using var app = TestApp.Build<Plain>(s => s.AddEvents().AddMiddleware<Repeat>());

        app.Event<Ping>().Fire(new Ping(0));
        app.Event<Ping>().Fire(new Ping(2));

        Assert.Equal(["2", "2"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_MiddlewareThrows_CountsAsTheObserversFailure()
    {
        await using var app = TestApp.Build<Plain>(s => s.AddEvents().AddMiddleware<Refuse>());

        Assert.Throws<UnauthorizedAccessException>(() => app.Event<Ping>().Fire(new Ping(1)));

        Assert.Empty(app.Journal.Lines);
        Assert.IsType<UnauthorizedAccessException>(Assert.Single(app.Logs.Problems).Exception);
    }

    public sealed record Ping(int Number);

    public sealed class Outer(Journal journal) : IObserverMiddleware
    {
        public bool IsInCall { get; private set; }

        public async ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
        {
            journal.Add($"{call.Observer} {call.Payload} {call.Metadata.Phase}");
            IsInCall = call.Services.GetRequiredService<Outer>() == this;
            await Task.Yield();
            await next(call);
            IsInCall = false;
            journal.Add("done");
        }
    }

    public sealed class Inner(Journal journal) : IObserverMiddleware
    {
        public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
        {
            journal.Add("inner");
            return next(call);
        }
    }

    public sealed class Repeat : IObserverMiddleware
    {
        public async ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
        {
            for (var i = 0; i < ((Ping)call.Payload).Number; i++)
            {
                await Task.Yield();
                await next(call);
            }
        }
    }

    public sealed class Refuse : IObserverMiddleware
    {
        public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next) => throw new UnauthorizedAccessException();
    }

    public sealed class Handlers(Journal journal, Outer outer)
    {
        public void Now([Observes] Ping e) => Note(nameof(Now));

        public void After([Observes(During = TransactionPhase.AfterSuccess)] Ping e) => Note(nameof(After));

        public void Background([ObservesAsync] Ping e) => Note(nameof(Background));

        private void Note(string name) => journal.Add(outer.IsInCall ? $"{name} in the same scope" : name);
    }

    public sealed class Plain
    {
        public static void On([Observes] Ping e, Journal journal) => journal.Add($"{e.Number}");

        public static void Undo([Observes(During = TransactionPhase.AfterFailure)] Ping e, Journal journal) => journal.Add("undone");
    }
}
