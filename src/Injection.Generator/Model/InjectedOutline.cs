namespace Phased.Generator.Injection;

/// <summary>One injected field or property, or one parameter of an initializer.</summary>
/// <param name="Member">The id of the member.</param>
/// <param name="Source">Where its value comes from.</param>
/// <param name="IsOpen">Whether its type mentions a type parameter.</param>
/// <param name="Point">What it asks for.</param>
internal sealed record InjectedOutline(string Member, PointSource Source, bool IsOpen, PointOutline Point);

internal enum PointSource
{
    Beans,
    InjectionPoint,
    Delegate,

    /// <summary>Nothing that the application's check resolves, such as an event source or a look-up.</summary>
    Other,
}
