using Phased;

namespace Layered.Domain;

/// <summary>The save fires what an entity has raised, in the transaction of its change.</summary>
public abstract class Entity : IRaisesEvents
{
    private readonly List<object> _events = [];

    public Guid Id { get; private set; } = Guid.NewGuid();

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }

    protected void Raise(DomainEvent raised) => _events.Add(raised);
}

public abstract class DomainEvent
{
    public Guid Id { get; } = Guid.NewGuid();

    public DateTimeOffset OccurredAt { get; } = DateTimeOffset.UtcNow;
}
