using Autofac;
using Autofac.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.Tests;

/// <summary>
/// A provider or a host that runs only the observers declared in one class, or in classes nested in it. It validates
/// scopes, and has a <see cref="Tests.Journal"/> and a <see cref="LogCollector"/>.
/// </summary>
public sealed class TestApp : IAsyncDisposable
{
    private readonly IHost? _host;

    private TestApp(IServiceProvider services, IHost? host)
    {
        Services = services;
        _host = host;
        Journal = services.GetRequiredService<Journal>();
        Logs = services.GetRequiredService<LogCollector>();
    }

    public IServiceProvider Services { get; }

    public Journal Journal { get; }

    public LogCollector Logs { get; }

    public IHost Host => _host ?? throw new InvalidOperationException("This is a plain provider. Use StartAsync for a host.");

    private static ServiceProviderOptions Strict => new() { ValidateScopes = true, ValidateOnBuild = true };

    /// <summary>Builds a plain provider.</summary>
    public static TestApp Build<TOwner>(Action<IServiceCollection>? services = null, Action<EventOptions>? options = null)
    {
        var collection = new ServiceCollection();
        Add<TOwner>(collection, services, options);
        return new TestApp(collection.BuildServiceProvider(Strict), host: null);
    }

    /// <summary>Builds a host and starts it.</summary>
    public static Task<TestApp> StartAsync<TOwner>(Action<IServiceCollection>? services = null, Action<EventOptions>? options = null)
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(settings: null);
        builder.ConfigureContainer(new DefaultServiceProviderFactory(Strict));
        Add<TOwner>(builder.Services, services, options);
        return StartAsync(builder);
    }

    /// <summary>Builds a host whose container is Autofac, and starts it.</summary>
    public static Task<TestApp> StartOnAutofacAsync<TOwner>(Action<ContainerBuilder> register, Action<IServiceCollection>? services = null)
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(settings: null);
        builder.ConfigureContainer(new AutofacServiceProviderFactory(), register);
        Add<TOwner>(builder.Services, services);
        return StartAsync(builder);
    }

    /// <summary>Adds the same services to a collection of the test's own.</summary>
    public static void Add<TOwner>(IServiceCollection collection, Action<IServiceCollection>? services = null, Action<EventOptions>? options = null)
    {
        var logs = new LogCollector();
        collection.AddSingleton(logs).AddSingleton<Journal>().AddLogging(logging => logging.SetMinimumLevel(LogLevel.Debug).AddProvider(logs));
        collection.AddEvents(o =>
        {
            o.ObserverFilter = observer => IsIn(observer.DeclaringType, typeof(TOwner));
            options?.Invoke(o);
        });
        services?.Invoke(collection);
    }

    /// <summary>The event of the root provider, as a singleton would get it.</summary>
    public IEvent<T> Event<T>()
        where T : notnull => Services.GetRequiredService<IEvent<T>>();

    public AsyncServiceScope Scope() => Services.CreateAsyncScope();

    /// <summary>Disposes without stopping a host first.</summary>
    public ValueTask DisposeAsync() => ((IAsyncDisposable?)_host ?? (IAsyncDisposable)Services).DisposeAsync();

    private static async Task<TestApp> StartAsync(HostApplicationBuilder builder)
    {
        var host = builder.Build();
        try
        {
            await host.StartAsync();
            return new TestApp(host.Services, host);
        }
        catch
        {
            host.Dispose();
            throw;
        }
    }

    private static bool IsIn(Type? type, Type owner) => type is not null && (type == owner || IsIn(type.DeclaringType, owner));
}

public static class ScopeExtensions
{
    public static IEvent<T> Event<T>(this AsyncServiceScope scope)
        where T : notnull => scope.Get<IEvent<T>>();

    public static T Get<T>(this AsyncServiceScope scope)
        where T : notnull => scope.ServiceProvider.GetRequiredService<T>();
}
