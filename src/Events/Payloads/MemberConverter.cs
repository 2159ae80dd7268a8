using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Phased;

/// <summary>
/// Writes and reads the value of one member by itself, through the converter that the member has. The serializer applies a member's
/// own converter only within an object, so the value travels as the one property of a box.
/// </summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal sealed class MemberConverter(JsonPropertyInfo member, JsonSerializerOptions options)
{
    private const string Name = "value";

    /// <summary>Made late, because the member's owner may still be getting its own contract.</summary>
    private JsonTypeInfo<Box> Contract => field ??= NewContract();

    public JsonElement Write(object? value) => JsonSerializer.SerializeToElement(new Box { Value = value }, Contract).GetProperty(Name);

    public object? Read(JsonElement json) => JsonSerializer.Deserialize($"{{\"{Name}\":{json.GetRawText()}}}", Contract)!.Value;

    /// <summary>That of a member without a setter may have been made only to write.</summary>
    public bool CanReadBack(object? value)
    {
        try
        {
            Read(Write(value));
            return true;
        }
        catch (Exception)
        {
            return false;
        }
    }

    private JsonTypeInfo<Box> NewContract()
    {
        var contract = JsonTypeInfo.CreateJsonTypeInfo<Box>(options);
        var property = contract.CreateJsonPropertyInfo(member.PropertyType, Name);
        property.CustomConverter = member.CustomConverter;
        property.Get = static box => ((Box)box).Value;
        property.Set = static (box, value) => ((Box)box).Value = value;
        property.ShouldSerialize = static (_, _) => true;
        contract.CreateObject = static () => new Box();
        contract.Properties.Add(property);
        contract.MakeReadOnly();
        return contract;
    }

    private sealed class Box
    {
        public object? Value { get; set; }
    }
}
