namespace Phased;

/// <summary>A difference between a payload and its copy.</summary>
/// <param name="Text">Its path and kind, as in <c>.Lines[2].Price would come back changed</c>.</param>
/// <param name="Advice">What mends it.</param>
internal sealed record Loss(string Text, string Advice)
{
    public const string OrIgnore = "or mark it [JsonIgnore] if it may be lost.";

    public const string NotStored =
        "The JSON does not hold it. Give it a public getter or [JsonInclude], or give its owner a converter; " + OrIgnore;

    public const string OtherType =
        "Declare the member with its exact type, put [JsonDerivedType(typeof(...), \"name\")] on its base class or interface, " +
        "or give it a converter; " + OrIgnore;

    public const string BrokenText = "JSON cannot hold half a surrogate pair. Cut text between whole characters, or store it as bytes.";

    public const string Altered =
        "Reading alters it, in a constructor, an accessor or its collection. Let them keep the value as it is, " +
        "or give its owner a converter; " + OrIgnore;

    public Loss Under(string step) => this with { Text = step + Text };
}
