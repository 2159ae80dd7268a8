using System.Threading.Channels;
using Microsoft.Extensions.DependencyInjection;

namespace Benchmarks.InProcess.Contestants;

/// <summary>What the language, the runtime and the container do with no library.</summary>
internal sealed class Limits : IContestant
{
    private interface IHandler { void Handle(Ping e); }

    public Table[] Enters => [Tables.InlineOne, Tables.ScopeOne, Tables.BackgroundSingleton];

    public Task<Case[]> SetUpAsync()
    {
        IHandler[] five = [new A(), new B(), new C(), new D(), new E()];
        Type[] types = [.. five.Select(handler => handler.GetType())];
        var services = new ServiceCollection();
        Array.ForEach(types, type => services.AddScoped(type));
        var scopes = services.AddTransient<Source>().BuildServiceProvider().GetRequiredService<IServiceScopeFactory>();

        return Task.FromResult<Case[]>(
        [
            new(Tables.InlineOne, "Direct calls", (t, n) => CallOne(five[0], new(t), n), IsLimit: true),
            new(Tables.InlineFive, "Direct calls", (t, n) => CallFive(five, new(t), n), IsLimit: true),
            new(Tables.ScopeOne, "Scope and direct calls", (t, n) => CallInNewScopesAsync(scopes, types[..1], new(t), n), IsLimit: true),
            new(Tables.ScopeFive, "Scope and direct calls", (t, n) => CallInNewScopesAsync(scopes, types, new(t), n), IsLimit: true),
            new(Tables.ScopeOne, "An empty scope", (t, n) => ResolveInNewScopesAsync(scopes, [], t, n)),
            new(Tables.ScopeOne, "Scope and a transient", (t, n) => ResolveInNewScopesAsync(scopes, [typeof(Source)], t, n)),
            new(Tables.ScopeOne, "Scope, a transient and a scoped service", (t, n) => ResolveInNewScopesAsync(scopes, [typeof(Source), typeof(A)], t, n)),
            new(Tables.BackgroundSingleton, "Bare channel of 1,024", ThroughChannel(1024), IsLimit: true),
            new(Tables.BackgroundSingleton, "Bare channel of 10,000", ThroughChannel(10_000)),
        ]);
    }

    private static Task CallOne(IHandler handler, Ping e, int n)
    {
        for (var i = 0; i < n; i++) handler.Handle(e);
        return Task.CompletedTask;
    }

    private static Task CallFive(IHandler[] handlers, Ping e, int n)
    {
        for (var i = 0; i < n; i++)
        {
            handlers[0].Handle(e);
            handlers[1].Handle(e);
            handlers[2].Handle(e);
            handlers[3].Handle(e);
            handlers[4].Handle(e);
        }

        return Task.CompletedTask;
    }

    private static async Task CallInNewScopesAsync(IServiceScopeFactory scopes, Type[] handlers, Ping e, int n)
    {
        for (var i = 0; i < n; i++)
        {
            await using var scope = scopes.CreateAsyncScope();
            foreach (var handler in handlers) ((IHandler)scope.ServiceProvider.GetService(handler)!).Handle(e);
        }
    }

    /// <summary>What the container costs a library that keeps one instance for each scope, before that library does anything.</summary>
    private static async Task ResolveInNewScopesAsync(IServiceScopeFactory scopes, Type[] services, Tally tally, int n)
    {
        for (var i = 0; i < n; i++)
        {
            await using var scope = scopes.CreateAsyncScope();
            foreach (var service in services) scope.ServiceProvider.GetRequiredService(service);
            tally.Hit();
        }
    }

    private static Func<Tally, int, Task> ThroughChannel(int capacity)
    {
        var channel = Channel.CreateBounded<Ping>(new BoundedChannelOptions(capacity) { SingleReader = true });
        _ = Task.Run(() => ConsumeAsync(channel.Reader));
        return (t, n) => WriteAsync(channel.Writer, new(t), n);
    }

    private static async Task WriteAsync(ChannelWriter<Ping> writer, Ping e, int n)
    {
        for (var i = 0; i < n; i++) await writer.WriteAsync(e);
    }

    private static async Task ConsumeAsync(ChannelReader<Ping> reader)
    {
        while (await reader.WaitToReadAsync())
        {
            while (reader.TryRead(out var e)) e.Tally.HitInBackground();
        }
    }

    private sealed record Ping(Tally Tally);

    /// <summary>Stands for an event source or a mediator, which knows its scope.</summary>
    private sealed record Source(IServiceProvider Scope);

    private sealed class A : IHandler { public void Handle(Ping e) => e.Tally.Hit(); }
    private sealed class B : IHandler { public void Handle(Ping e) => e.Tally.Hit(); }
    private sealed class C : IHandler { public void Handle(Ping e) => e.Tally.Hit(); }
    private sealed class D : IHandler { public void Handle(Ping e) => e.Tally.Hit(); }
    private sealed class E : IHandler { public void Handle(Ping e) => e.Tally.Hit(); }
}
