using System.Runtime.ExceptionServices;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>
/// A class that several registrations, or a factory, may provide. Only calling a factory shows what it returns, or that it
/// forwards to another registration. That is left to the first call where it can be, so that no spare instance is built.
/// </summary>
internal sealed class UnsettledInstanceSource : InstanceSource
{
    private readonly Type _type;
    private readonly Scopes _scopes;
    private readonly PhasedLog _log;
    private readonly InstanceSource _otherwise;
    private readonly RegisteredInstanceSource[] _candidates;
    private volatile InstanceSource? _settled;

    /// <param name="observerClass">The class.</param>
    /// <param name="candidates">The registrations that may give it.</param>
    /// <param name="otherwise">The source if none of them does.</param>
    /// <param name="scopes">Makes a scope to try them in.</param>
    /// <param name="log">The log.</param>
    public UnsettledInstanceSource(ObserverClass observerClass, List<Registration> candidates, InstanceSource otherwise, Scopes scopes, PhasedLog log)
    {
        _type = observerClass.Type;
        _scopes = scopes;
        _log = log;
        _otherwise = otherwise;
        var owned = otherwise as OwnedInstanceSource ?? new(observerClass, scopes);

        // Of the registrations that give one instance, the longest-lived is its source, and the others forward to it.
        var longestLivedFirst = candidates.OrderBy(c => c.Lifetime).ThenBy(c => c.IsFactory);
        _candidates = [.. longestLivedFirst.Select(c => new RegisteredInstanceSource(observerClass, c, owned, scopes))];
    }

    public override bool IsSingleton => (_settled ?? (OnlySingletons ? Settle(_scopes.Root).Source : null))?.IsSingleton == true;

    private bool OnlySingletons => Array.TrueForAll(_candidates, c => c.IsSingleton);

    public override object? Get(IServiceProvider scope)
    {
        if (_settled is { } settled)
        {
            return settled.Get(scope);
        }

        var (source, instance, failure) = Settle(scope);
        failure?.Throw();
        return instance ?? source!.Get(scope);
    }

    public override object? FindExisting(IServiceProvider scope) =>
        _settled is { } settled
            ? settled.FindExisting(scope)
            : _candidates.Select(c => c.FindExisting(scope)).FirstOrDefault(found => found is not null) ?? _otherwise.FindExisting(scope);

    public override IEnumerable<string> FindFaults(ObserverDefinition observer)
    {
        if (observer.IfExists)
        {
            // No factory may be called for a conditional observer, so only what the descriptors show counts.
            var held = _candidates.Where(c => c.Registration.Lifetime != ServiceLifetime.Transient).ToList();
            var distinct = held.Where(c => !c.Registration.IsFactory)
                .DistinctBy(c => c.Registration.Instance ?? c, ReferenceEqualityComparer.Instance)
                .ToList();
            var meant = held.Concat(_candidates.Where(c => c.Registration.Implementation == _type)).FirstOrDefault();
            return distinct.Count > 1 ? throw Ambiguous(distinct) : meant?.FindFaults(observer) ?? [];
        }

        if (_settled is null && (_candidates.Length > 1 || OnlySingletons))
        {
            var scope = _scopes.Create(carried: null);
            try
            {
                Settle(scope.ServiceProvider);
            }
            finally
            {
                Scopes.DisposeAsync(scope, Execution.Synchronous).Finish();
            }
        }

        return _settled?.FindFaults(observer) ?? [];
    }

    /// <summary>Resolves every candidate. If none gave an instance and one failed, nothing is settled, and the next scope tries again.</summary>
    private (InstanceSource? Source, object? Instance, ExceptionDispatchInfo? Failure) Settle(IServiceProvider scope)
    {
        var found = new List<(RegisteredInstanceSource Source, object Instance)>();
        ExceptionDispatchInfo? failure = null;
        foreach (var candidate in _candidates)
        {
            try
            {
                if (candidate.Registration.Resolve(scope, _type) is { } instance && !found.Exists(known => known.Instance == instance))
                {
                    found.Add((candidate, instance));
                }
            }
            catch (Exception exception) when (!candidate.IsSingleton)
            {
                // It may need a request, which this scope does not have.
                _log.ProbeFailed(candidate.Registration.ToString(), TypeNames.Of(_type), exception);
                failure ??= ExceptionDispatchInfo.Capture(exception);
            }
        }

        // One new instance is as good as another.
        if (found.Count > 1 && found[0].Source.Registration.Lifetime != ServiceLifetime.Transient)
        {
            throw Ambiguous(found.Select(f => f.Source));
        }

        return found.Count > 0 ? (_settled = found[0].Source, found[0].Instance, null) : (failure is null ? _settled = _otherwise : null, null, failure);
    }

    private InvalidOperationException Ambiguous(IEnumerable<RegisteredInstanceSource> sources) => new(
        $"It is unclear on which instance of {TypeNames.Of(_type)} its observers should run: it is registered as " +
        $"{string.Join(" and as ", sources.Select(s => s.Registration))}, and each gives its own. Register it once, and forward the others to that, " +
        $"as in sp => sp.GetRequiredService<{TypeNames.Of(_type)}>().");
}
