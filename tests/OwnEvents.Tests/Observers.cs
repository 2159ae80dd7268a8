using System.Collections.Concurrent;

namespace Phased.OwnEvents.Tests;

public sealed record Doomed(int Number);

public sealed class AuditDb(DbContextOptions<AuditDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class Observers
{
    public ConcurrentQueue<string> Heard { get; } = new();

    public ConcurrentDictionary<string, Guid> Ids { get; } = new();

    public Task UntilHeardAsync(params string[] lines) =>
        Deadline.UntilAsync(() => Task.FromResult(lines.All(Heard.Contains)), string.Join(", ", lines));

    public void Everything([ObservesAsync(Durable = true)] object e, EventMetadata metadata) => Note($"audit {e.GetType().Name}", metadata);

    public void Generic<T>([ObservesAsync(Durable = true)] T e)
        where T : class => Heard.Enqueue($"generic {typeof(T).Name}");

    public void Fail([ObservesAsync] Doomed e) => throw new TimeoutException();

    public void Inline([Observes] ObserverFailed report) => Heard.Enqueue($"inline report of {report.Observer.MethodName}");

    public void Background([ObservesAsync] ObserverFailed report) => Heard.Enqueue($"background report of {report.Observer.MethodName}");

    public void Durable([ObservesAsync(Durable = true)] ObserverFailed report) =>
        Heard.Enqueue($"durable report of {report.Observer.MethodName}");

    public void Started([ObservesAsync] StartupEvent e, EventMetadata metadata) => Note("started", metadata);

    public void Stopped([ObservesAsync] ShutdownEvent e) => Heard.Enqueue("stopped");

    public void StoppedDurably([ObservesAsync(Durable = true)] ShutdownEvent e) => Heard.Enqueue("stopped durably");

    private void Note(string line, EventMetadata metadata)
    {
        Ids[line] = metadata.Id;
        Heard.Enqueue(line);
    }
}
