using System.Collections.Concurrent;
using Microsoft.Extensions.Hosting;
using Phased;

internal interface ITimed;

internal readonly record struct Tick(int Number) : ITimed;

internal readonly record struct Alarm;

internal readonly record struct Changed<T>(T Value);

internal sealed record Saved<T>(T Value);

internal sealed record Glance;

internal sealed class VolumeAttribute(int level) : QualifierAttribute
{
    public int Level => level;

    [NonBinding]
    public string? Note { get; set; }
}

[AttributeUsage(AttributeTargets.Parameter, AllowMultiple = true)]
internal sealed class TagAttribute(string name) : QualifierAttribute
{
    public string Name { get; } = name;
}

internal sealed class Heard
{
    private readonly ConcurrentQueue<string> _lines = new();

    public void Add(string line) => _lines.Enqueue(line);

    public string[] Take()
    {
        string[] lines = [.. _lines.Order(StringComparer.Ordinal)];
        _lines.Clear();
        return lines;
    }
}

internal sealed record Clock(IEvent<Tick> Ticks, [Volume(11, Note = "fired")] IEvent<Alarm> Alarms);

internal sealed class Listeners(Heard heard)
{
    public void Committed([Observes(During = TransactionPhase.AfterSuccess)] Tick e) => heard.Add($"committed {e.Number}");

    public void Background([ObservesAsync] in Tick e) => heard.Add($"background {e.Number}");

    public void Loud([Observes, Volume(11, Note = "observed")] Alarm e) => heard.Add("loud");

    public void Quiet([Observes, Volume(1)] Alarm e) => heard.Add("quiet");

    public void Tagged([Observes, Tag("b"), Tag("a")] Alarm e) => heard.Add("tagged");

    public void OnChanged<T>([Observes] Changed<T> e) => heard.Add($"changed {typeof(T).Name}");

    public void Drained([ObservesAsync] DayOfWeek e) => heard.Add($"drained {e}");

    private static void Private([Observes] Tick e, Heard heard) => heard.Add($"private {e.Number}");

    private void Generic<T>([Observes] T e)
        where T : struct, ITimed => heard.Add($"generic {typeof(T).Name}");
}

internal sealed class Archive<T>(Heard heard)
{
    private void On([Observes] Saved<T> e) => heard.Add($"saved {typeof(T).Name}");
}

internal interface IEntity<TKey>;

internal interface IDeleted<out T>;

internal abstract record Entity;

internal sealed record Order : Entity, IEntity<int>;

internal sealed record Deleted<T> : IDeleted<T>;

internal sealed record Pair<TKey, TValue>;

internal abstract class Handler<TEvent>
{
    private void On([Observes] TEvent e, Heard heard) => heard.Add($"inherited {typeof(TEvent).Name}");
}

internal sealed class ByteHandler : Handler<byte>;

internal sealed class PairHandler<T> : Handler<Pair<T, T>>;

internal static class Patterns
{
    public static void OnDeleted<T>([Observes] IDeleted<T> e, Heard heard)
        where T : Entity, IEntity<int> => heard.Add($"deleted {typeof(T).Name}");

    public static void OnPair<TKey, TValue>([Observes] Pair<TKey, TValue> e, Heard heard)
        where TKey : IComparable<TKey> => heard.Add($"pair {typeof(TKey).Name} {typeof(TValue).Name}");

    public static void OnArray<T>([Observes] T[] e, Heard heard) => heard.Add($"array {typeof(T).Name}");
}

internal sealed class Hidden(Heard heard)
{
    public static void Fire(IEvent<object> events)
    {
        events.Fire(new Secret());
        events.Fire(new Envelope<Secret>());
    }

    private void On([Observes] Secret e) => heard.Add("secret");

    private void On<T>([Observes] Envelope<T> e) => heard.Add($"opened {typeof(T).Name}");

    private sealed record Secret;

    private sealed record Envelope<T>;

    private sealed class Sorter<T>(Heard heard)
    {
        private void On([Observes] Envelope<T> e) => heard.Add($"sorted {typeof(T).Name}");
    }
}

internal sealed class Basket(Heard heard)
{
    public void On([Observes(IfExists = true)] Glance e) => heard.Add("basket");
}

internal sealed class Cache<T>(Heard heard)
{
    public void On([Observes(IfExists = true)] Glance e) => heard.Add("cache");
}

internal class Idle : BackgroundService
{
    protected override Task ExecuteAsync(CancellationToken stoppingToken) => Task.CompletedTask;
}

internal sealed class Worker(Heard heard) : Idle
{
    public void On([Observes] StartupEvent e) => heard.Add("started");
}

internal sealed class Counting : IObserverMiddleware
{
    public static int Calls { get; private set; }

    public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
    {
        Calls++;
        return next(call);
    }
}
