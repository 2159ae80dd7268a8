using System.Runtime.ExceptionServices;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>
/// A class that the service collection does not show, in a container that has registrations of its own. Only asking for each
/// of the class's types shows whether one gives it. The lifetime stays unknown, so every call asks its own scope.
/// </summary>
internal sealed class UnlistedInstanceSource : InstanceSource
{
    // The classes that this thread is looking for. A constructor that fires would start the same search again, without end.
    [ThreadStatic]
    private static HashSet<UnlistedInstanceSource>? _searching;

    private readonly Type _type;
    private readonly Scopes _scopes;
    private readonly PhasedLog _log;
    private readonly OwnedInstanceSource _owned;
    private readonly Type[] _served;
    private volatile ServiceRoute? _route;
    private volatile bool _isUnregistered;
    private bool _hasWarned;

    public UnlistedInstanceSource(ObserverClass observerClass, Scopes scopes, PhasedLog log)
    {
        _type = observerClass.Type;
        _scopes = scopes;
        _log = log;
        _owned = new(observerClass, scopes);
        _served = [.. ServiceRoute.ServiceTypesOf(_type).Where(service => scopes.Root.Serves(service, key: null) == true)];
    }

    private bool IsServedAsItself => _served.Contains(_type);

    private bool IsSettled => _isUnregistered || _route is not null;

    public override object? Get(IServiceProvider scope) => (IsSettled ? _route?.Resolve(scope) : Settle(scope)) ?? _owned.Get(scope);

    public override object? FindExisting(IServiceProvider scope) => IsRegistered()
        ? throw new InvalidOperationException(RegisteredInstanceSource.Unreadable(_type))
        : _owned.FindExisting(scope);

    /// <summary>Searching may build an instance that nobody uses, so it is left to the first call where there can be no fault.</summary>
    public override IEnumerable<string> FindFaults(ObserverDefinition observer)
    {
        var ownFaults = _owned.FindFaults().ToList();
        var mayHaveFault = observer.IfExists || ownFaults.Count > 0 || _served.Length > 1;
        if (!mayHaveFault || !IsRegistered())
        {
            return ownFaults;
        }

        return observer.IfExists ? [RegisteredInstanceSource.Unreadable(_type)] : [];
    }

    private bool IsRegistered()
    {
        if (!IsServedAsItself && !IsSettled)
        {
            var scope = _scopes.Root.CreateAsyncScope();
            try
            {
                Settle(scope.ServiceProvider);
            }
            finally
            {
                Scopes.DisposeAsync(scope, Execution.Synchronous).Finish();
            }
        }

        return IsServedAsItself || _route is not null;
    }

    /// <summary>Returns the container's instance, if it has one. After a failure nothing is settled, and the next call tries again.</summary>
    private object? Settle(IServiceProvider scope)
    {
        var search = new InstanceSearch(_type, scope, _log);
        _searching ??= [];
        if (!_searching.Add(this))
        {
            throw new InvalidOperationException(
                $"A constructor fired an event that {TypeNames.Of(_type)} observes, while the container was being asked for that class. " +
                "Fire it after the constructor.");
        }

        try
        {
            search.Run(_served);
        }
        finally
        {
            _searching.Remove(this);
        }

        if (search.Choose() is { } match)
        {
            _route = match.Service;
            return match.Instance;
        }

        if (search.Failure is not var (service, failure))
        {
            _isUnregistered = true;
        }
        else if (service == _type || _owned.FindFaults().Any())
        {
            ExceptionDispatchInfo.Throw(failure);
        }
        else if (!Interlocked.Exchange(ref _hasWarned, true))
        {
            _log.InstanceUnknown(TypeNames.Of(service), TypeNames.Of(_type), failure);
        }

        return null;
    }
}
