using Microsoft.Extensions.DependencyInjection;

namespace Phased.Generator.Tests;

/// <summary>What a compiled test program fires through, and where its observers report.</summary>
public sealed class Probe
{
    private static readonly AsyncLocal<List<string>> Current = new();

    public IServiceCollection Services { get; } = new ServiceCollection();

    public IServiceProvider Scope => field ??= Services.BuildServiceProvider().CreateScope().ServiceProvider;

    public static void Heard(object? what) => Current.Value!.Add($"{what}");

    public void Fire(object payload, params QualifierAttribute[] qualifiers) => Scope.GetRequiredService<IEvent<object>>().Select(qualifiers).Fire(payload);

    /// <summary>Runs a program and returns what its observers reported, sorted.</summary>
    internal static string[] Record(Action<Probe> program)
    {
        var heard = Current.Value = [];
        program(new Probe());
        return [.. heard.Order(StringComparer.Ordinal)];
    }
}
