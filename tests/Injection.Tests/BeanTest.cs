using System.Collections.Concurrent;

namespace Phased.Injection.Tests;

/// <summary>Gives each test a validating provider with all the beans of this project, and a journal that they write to.</summary>
public abstract class BeanTest : IAsyncDisposable
{
    private readonly Lazy<ServiceProvider> _provider;

    protected BeanTest() => _provider = new(() =>
    {
        var services = new ServiceCollection().AddSingleton(Journal);
        Configure(services);
        return services.BuildServiceProvider(new ServiceProviderOptions { ValidateScopes = true, ValidateOnBuild = true });
    });

    protected Journal Journal { get; } = new();

    protected ServiceProvider Provider => _provider.Value;

    public virtual ValueTask DisposeAsync() => _provider.IsValueCreated ? Provider.DisposeAsync() : default;

    protected virtual void Configure(IServiceCollection services) => services.AddBeans();

    protected T Get<T>()
        where T : notnull => Provider.GetRequiredService<T>();

    /// <summary>Uses a service in a scope of its own, which has ended on return.</summary>
    protected TResult InScope<T, TResult>(Func<T, TResult> use)
        where T : notnull
    {
        using var scope = Provider.CreateScope();
        return use(scope.ServiceProvider.GetRequiredService<T>());
    }

    protected void InScope<T>(Action<T> use)
        where T : notnull
    {
        using var scope = Provider.CreateScope();
        use(scope.ServiceProvider.GetRequiredService<T>());
    }

    /// <summary>Checks what was written since the last check.</summary>
    protected void Wrote(params string[] expected) => Assert.Equal(expected, Journal.Take());
}

public sealed class Journal
{
    private readonly ConcurrentQueue<string> _lines = new();

    public void Write(string line) => _lines.Enqueue(line);

    public string[] Take()
    {
        var lines = _lines.ToArray();
        _lines.Clear();
        return lines;
    }
}

[AttributeUsage(AttributeTargets.All, AllowMultiple = true)]
public sealed class TagAttribute(string value) : QualifierAttribute
{
    public string Value { get; } = value;

    [NonBinding]
    public string? Note { get; set; }
}
