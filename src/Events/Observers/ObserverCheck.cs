using Phased.Infrastructure;

namespace Phased;

/// <summary>Finds what would make an observer's first call fail.</summary>
internal static class ObserverCheck
{
    public static List<string> FindFaults(BoundObserver observer, Bus bus)
    {
        var definition = observer.Definition;
        var faults = new List<string>();
        if (definition.IsDurable && bus.Durable is null)
        {
            faults.Add(NoOutbox(observer));
        }

        if (!observer.IsEnabled)
        {
            return faults;
        }

        faults.AddRange(Missing(definition.Dependencies, $"Observer {observer.Name}", bus.Root));
        try
        {
            faults.AddRange(definition.Class.Type.ContainsGenericParameters ? [] : observer.Instances?.FindFaults(definition) ?? []);
            if (definition.Transactional is { } transactional)
            {
                bus.Work.Check(transactional);
            }
        }
        catch (InvalidOperationException fault)
        {
            faults.Add($"Observer {observer.Name}: {fault.Message}");
        }

        return faults;
    }

    public static string NoOutbox(BoundObserver observer) =>
        $"Observer {observer.Name} is durable, but there is no outbox. " +
        "Call AddEvents().AddPersistence<TContext>(), and model.AddOutbox() in that context's OnModelCreating.";

    public static IEnumerable<string> Missing(Dependency[] dependencies, string owner, IServiceProvider root) =>
        from dependency in dependencies
        where !dependency.CanResolve(root)
        let qualifiers = dependency.Qualifiers.Length > 0 ? string.Join(", ", dependency.Qualifiers.AsEnumerable()) : dependency.Key?.ToString()
        select $"{owner} takes {TypeNames.Of(dependency.Type)}{(qualifiers is null ? "" : $" [{qualifiers}]")} as '{dependency.Name}', " +
               "but no such service is registered. Register it, or remove the parameter.";
}
