using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: tells the generator of a referencing project where an assembly's module is.</summary>
/// <param name="module">A public <see cref="EventModule"/> with a public parameterless constructor.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
[AttributeUsage(AttributeTargets.Assembly)]
public sealed class EventModuleAttribute(Type module) : Attribute
{
    /// <summary>The module of the assembly.</summary>
    public Type Module { get; } = module;

    /// <summary>The documentation ids of the types that the assembly's durable observers take, or of their definitions.</summary>
    public string[] DurableEvents { get; set; } = [];
}
