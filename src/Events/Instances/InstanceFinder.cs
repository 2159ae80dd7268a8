using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Works out from the service collection which instance of an observer class the user means.</summary>
internal static class InstanceFinder
{
    public static InstanceSource Find(ObserverClass observerClass, ServiceIndex services, Bus bus)
    {
        var type = observerClass.Type;
        var candidates = services.MayProvide(type);
        if (candidates.Count > 1 || candidates.Exists(c => !c.SurelyProvides(type)))
        {
            candidates = Probe(type, candidates, bus);
        }

        return candidates switch
        {
            [] => new OwnedInstanceSource(observerClass, bus),
            [var only] => new RegisteredInstanceSource(observerClass, only, bus),
            _ => throw new InvalidOperationException(
                $"It is unclear on which instance of {TypeNames.Of(type)} its observers should run: it is registered as " +
                $"{string.Join(" and as ", candidates)}, and each gives its own. Register it once, and forward the others to that, " +
                $"as in sp => sp.GetRequiredService<{TypeNames.Of(type)}>()."),
        };
    }

    /// <summary>
    /// Only calling a factory shows what it returns, or that it forwards to another registration. Returns one
    /// registration for each distinct instance, the longest-lived first.
    /// </summary>
    private static List<Registration> Probe(Type type, List<Registration> candidates, Bus bus)
    {
        var distinct = new List<Registration>();
        var unknown = new List<Registration>();
        var seen = new HashSet<object>(ReferenceEqualityComparer.Instance);
        var scope = bus.Scopes.Create(carried: null);
        try
        {
            foreach (var candidate in candidates.OrderBy(c => c.Lifetime).ThenBy(c => c.IsFactory))
            {
                try
                {
                    var instance = candidate.Resolve(scope.ServiceProvider);
                    if (RegisteredInstanceSource.IsOf(type, instance) && seen.Add(instance!))
                    {
                        distinct.Add(candidate);
                    }
                }
                catch (Exception exception) when (candidate.Lifetime != ServiceLifetime.Singleton)
                {
                    // It may need a request. It is tried again, and checked, in the scope of each call.
                    bus.Logger.ProbeFailed(candidate.ToString(), TypeNames.Of(type), exception);
                    unknown.Add(candidate);
                }
            }
        }
        finally
        {
            Scopes.DisposeAsync(scope, async: false).Finish();
        }

        // One new instance is as good as another.
        var allTransient = distinct.TrueForAll(c => c.Lifetime == ServiceLifetime.Transient);
        return allTransient ? [.. distinct.Concat(unknown).Take(1)] : distinct;
    }
}
