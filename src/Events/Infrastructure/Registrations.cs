using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>What the calls of <c>AddEvents</c> on one service collection asked for. Each provider builds its own bus from it.</summary>
internal sealed class Registrations(IServiceCollection services, IValueEvents valueEvents)
{
    public IValueEvents ValueEvents { get; } = valueEvents;

    /// <summary>Read when the bus is first used, so that services added after <c>AddEvents</c> count too.</summary>
    public IServiceCollection Services { get; } = services;

    public List<EventModule> Modules { get; } = [];

    public List<Type> Middleware { get; } = [];

    /// <summary>The event types seen at compile time: the only ones that may be built from a stored name.</summary>
    public HashSet<Type> EventTypes { get; } = [];

    /// <summary>The qualifier types seen at compile time: the only ones that may be built from a stored name.</summary>
    public HashSet<Type> QualifierTypes { get; } = [];
}
