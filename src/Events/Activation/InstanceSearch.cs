using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>Asks one scope for the types of an observer class, to see which of them give an instance of that class.</summary>
internal sealed class InstanceSearch(Type type, IServiceProvider scope, ILogger logger)
{
    private readonly List<Match> _matches = [];

    /// <summary>The first service that could not be built. It may be another class, which needs a request.</summary>
    public (Type Service, Exception Exception)? Failure { get; private set; }

    /// <param name="served">The types that the container has without a key, the class itself first.</param>
    public void Run(Type[] served)
    {
        foreach (var service in served)
        {
            SearchUnkeyed(service);

            // The class's own registration wins, unless it gives a new instance each time.
            if (service == type && (served.Length == 1 || Failure is not null || _matches.Exists(IsKept)))
            {
                break;
            }
        }

        if (_matches.Count == 0)
        {
            foreach (var service in ServiceRoute.ServiceTypesOf(type))
            {
                SearchKeyed(service);
            }
        }
    }

    /// <summary>Prefers an instance that the container keeps. One new instance is as good as another.</summary>
    public Match? Choose()
    {
        var kept = _matches.Count > 1 ? _matches.FindAll(IsKept) : _matches;
        if (kept.Count > 1)
        {
            throw new InvalidOperationException(
                $"It is unclear on which instance of {TypeNames.Of(type)} its observers should run: it is registered as " +
                $"{string.Join(" and as ", kept.Select(match => match.Service))}, and each gives its own. " +
                "Register it once, for all these types.");
        }

        return kept.Concat(_matches).FirstOrDefault();
    }

    private void SearchUnkeyed(Type service)
    {
        try
        {
            if (!Try(ServiceRoute.Default(type, service)))
            {
                Try(ServiceRoute.AmongAll(type, service));
            }
        }
        catch (Exception exception)
        {
            Failure ??= (service, exception);
        }
    }

    private void SearchKeyed(Type service)
    {
        try
        {
            Try(ServiceRoute.AmongKeyed(type, service));
        }
        catch (Exception exception) when (exception is not ObjectDisposedException)
        {
            // Not every container can list the services of all keys.
            logger.ProbeFailed($"Keyed {TypeNames.Of(service)}", TypeNames.Of(type), exception);
        }
    }

    private bool Try(ServiceRoute route)
    {
        var instance = route.Resolve(scope);
        if (instance is not null && !_matches.Exists(match => match.Instance == instance))
        {
            _matches.Add(new Match(route, instance));
        }

        return instance is not null;
    }

    private bool IsKept(Match match) => match.Service.Resolve(scope) == match.Instance;

    public sealed record Match(ServiceRoute Service, object Instance);
}
