using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: tells the generator of a referencing project what beans an assembly has.</summary>
/// <param name="module">A public <c>BeanModule</c> with a public parameterless constructor.</param>
/// <param name="outline">The beans as text, since that generator cannot see private producers and constructors.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
[AttributeUsage(AttributeTargets.Assembly)]
public sealed class BeanModuleAttribute(Type module, string outline) : Attribute
{
    /// <summary>The module of the assembly.</summary>
    public Type Module { get; } = module;

    /// <summary>The beans as text.</summary>
    public string Outline { get; } = outline;
}
